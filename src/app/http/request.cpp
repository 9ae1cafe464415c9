#include "http/parser.h"

namespace weir::app::http {
namespace {

constexpr size_t kMostOpenExchanges = 512;
constexpr size_t kMostBeforeTunnel = 16 * kKiB;

bool is_known_authorization(std::string_view value) {
  return starts_with_nocase(value, "basic") || starts_with_nocase(value, "digest") ||
         starts_with_nocase(value, "bearer");
}

}  // namespace

void HttpParser::begin_request(std::string_view& data) {
  take_front(data, data.find_first_not_of("\r\n"));
  if (data.empty()) return;
  if (tunnel_port_) {
    // What follows a CONNECT or an upgrade is another protocol's if the server agrees.
    if (fit_request(data) != Fit::client) {
      client().undecided = take_front(data, kNowhere);
      if (client().undecided.size() > kMostBeforeTunnel) enter_tunnel({});
      return;
    }
    tunnel_port_.reset();
  }

  if (Exchange* oldest = queue_.size() >= kMostOpenExchanges ? queue_.unanswered() : nullptr) {
    session_.count(Limit::transactions);
    if (server_spoke_) oldest->note("too_many_transactions", Direction::to_server);
    queue_.end(*oldest, Direction::to_client);
  }
  client_spoke_ = true;
  client().exchange = &queue_.open();
  client().exchange->request().begun = true;
  client().place = Place::start_line;
}

bool HttpParser::frame_request() {
  Exchange& exchange = *client().exchange;
  const Message& request = exchange.request();
  const auto note = [&](std::string_view name) { exchange.note(name, Direction::to_server); };
  if (request.line.protocol.empty() && !request.headers.all().empty()) note("request_line_missing_protocol");
  if (const auto value = request.headers.find("authorization"); value && !is_known_authorization(*value)) {
    note("request_auth_unrecognized");
  }
  if (!exchange.response().ended && (exchange.has_method("CONNECT") || request.headers.find("upgrade"))) {
    tunnel_port_ = exchange.port().value_or(0);
  }

  if (const auto coding = request.headers.find("transfer-encoding")) {
    const bool chunked = contains_nocase(*coding, "chunked");
    if (!chunked || !request.line.is_http_1_1()) note("invalid_transfer_encoding_value_in_request");
    if (chunked) {
      // The mark of request smuggling (RFC 9112, section 6.3).
      if (request.headers.find("content-length")) note("request_chunked_with_length");
      client().framing.expect_chunks();
      return true;
    }
  }
  const auto value = request.headers.find("content-length");
  if (!value && request.block.overflowed()) {
    // Its length may be among the headers that were left out.
    client().framing.expect_until_message();
    return true;
  }
  const auto length = value ? content_length(*value, note) : 0;
  if (!length) note("invalid_content_length_field_in_request");
  client().framing.expect_length(length.value_or(0));
  return length > 0;
}

}  // namespace weir::app::http
