#include "http/parser.h"

namespace weir::app::http {
namespace {

bool lists_chunked(std::string_view codings) {
  while (!codings.empty()) {
    if (equals_nocase(trim(take_until(codings, ',')), "chunked")) return true;
  }
  return false;
}

}  // namespace

void HttpParser::begin_response(std::string_view& data) {
  server_spoke_ = true;
  // A request line without a protocol is all of an HTTP/0.9 request, which shows when it is answered.
  if (Exchange* asking = client().exchange; client().place == Place::headers &&
                                            asking->request().line.protocol.empty() &&
                                            asking->request().block.text().empty()) {
    cut_short(Direction::to_server, true);
  }
  // After an interim response the exchange is still the same.
  Exchange* exchange = server().exchange != nullptr ? server().exchange : queue_.unanswered();
  const bool is_simple =
      exchange != nullptr && exchange->request().ended && exchange->request().line.protocol.empty();

  const size_t start = data.find_first_not_of(std::string_view("\r\n \t\0", 5));
  if (start == kNowhere && !is_simple) {
    data = {};
    return;
  }
  const Fit fit = start == kNowhere ? Fit::no : fit_prefix_nocase(data.substr(start), "http", Fit::server);
  if (fit == Fit::maybe) {
    server().undecided = take_front(data, kNowhere).substr(start);
    return;
  }
  if (fit == Fit::no && (is_simple || server().exchange != nullptr)) {
    open_response(*exchange);
    server().reached = kHeaders;
    server().framing.expect_until_close();
    server().place = is_simple ? Place::body : Place::stray;
    return start_body(Direction::to_client);
  }
  // Stray bytes leave the request waiting, as its real response may come behind them.
  if (exchange == nullptr || fit == Fit::no) {
    exchange = &queue_.open();
    exchange->request().ended = true;
    exchange->note(fit == Fit::no ? "response_body_unexpected" : "unable_to_match_response_to_request",
                   Direction::to_client);
  }
  open_response(*exchange);
  if (fit == Fit::no) {
    server().reached = kHeaders;
    server().place = Place::stray;
  } else {
    data.remove_prefix(start);
    server().place = Place::start_line;
  }
}

void HttpParser::open_response(Exchange& exchange) {
  server().exchange = &exchange;
  exchange.response().begun = true;
}

void HttpParser::read_stray(std::string_view& data) {
  // Browsers look for the status line behind up to four bytes of anything.
  constexpr uint64_t kPlaces = 5;
  const uint64_t seen = server().exchange->response().body_bytes;
  const bool is_awaited = server().exchange->request().begun || queue_.unanswered() != nullptr;
  read_until_message(Direction::to_client, data, is_awaited ? kPlaces - std::min(kPlaces, seen) : 0);
}

bool HttpParser::is_response_due() {
  return !client_spoke_ || client().place == Place::lost || queue_.unanswered() != nullptr;
}

bool HttpParser::switch_protocols(std::string_view& data) {
  Exchange& exchange = *server().exchange;
  const uint16_t status = exchange.response().line.status;
  const Headers& headers = exchange.response().headers;
  const bool asked = exchange.request().headers.find("upgrade").has_value();
  if (status == 101 && (asked || !(headers.find("content-length") || headers.find("transfer-encoding")))) {
    const std::string_view upgrade = headers.find("upgrade").value_or("");
    Handover next;
    if (contains_nocase(upgrade, "websocket")) next.expected = "websocket";
    if (contains_nocase(upgrade, "h2c")) next.expected = "http2";
    // A server alone cannot make the sensor stop reading HTTP.
    next.certain = !next.expected.empty() && asked;
    next.unread = {{std::exchange(client().undecided, {}), std::string(take_front(data, kNowhere))}};
    session_.hand_over(std::move(next));
    return true;
  }
  if (!tunnel_port_ || &exchange != queue_.latest()) return false;
  if (exchange.has_method("CONNECT") && status / 100 == 2) {
    enter_tunnel(take_front(data, kNowhere));
    return true;
  }
  tunnel_port_.reset();
  if (!client().undecided.empty()) feed(Direction::to_server, {});
  return false;
}

void HttpParser::enter_tunnel(std::string_view from_server) {
  Handover next;
  next.port = *tunnel_port_;
  next.unread = {{std::exchange(client().undecided, {}), std::string(from_server)}};
  session_.hand_over(std::move(next));
}

bool HttpParser::frame_response() {
  Exchange& exchange = *server().exchange;
  const Message& response = exchange.response();
  const uint16_t status = response.line.status;
  const auto note = [&](std::string_view name) { exchange.note(name, Direction::to_client); };

  // A client that asked before sending its body, and was refused, sends none.
  if (status / 100 == 4 && client().exchange == &exchange && client().place == Place::body &&
      exchange.request().body_bytes == 0 && exchange.request().headers.find("expect")) {
    end_message(Direction::to_server, false);
  }
  if (exchange.has_method("HEAD") || status == 204 || status == 304) return false;
  if (exchange.has_method("CONNECT") && status / 100 == 2) return false;

  Framing& framing = server().framing;
  const Headers::Header* const coding = response.headers.named("transfer-encoding");
  if (coding != nullptr && contains_nocase(coding->value, "chunked")) {
    if (!equals_nocase(coding->value, "chunked")) note("response_abnormal_transfer_encoding");
    if (!response.line.is_http_1_1()) note("response_chunked_old_proto");
    framing.expect_chunks(!response.line.has_chunks() || coding->is_indented ||
                          !lists_chunked(coding->value));
    return true;
  }
  const Headers::Header* const declared = response.headers.named("content-length");
  const auto length = declared != nullptr ? content_length(declared->value, note) : std::nullopt;
  if (declared != nullptr && !length) note("invalid_content_length_field_in_response");
  // Browsers give a 205 no body. Any transfer coding overrides the length by RFC 9112, but not in browsers.
  const bool in_doubt = response.block.overflowed() || (status == 205 && length != 0U) ||
                        (declared != nullptr &&
                         (coding != nullptr || declared->is_disputed || !is_valid_length(declared->value)));
  if (in_doubt) {
    framing.expect_until_message();
  } else if (length) {
    framing.expect_length(*length);
  } else {
    framing.expect_until_close();
  }
  return in_doubt || length != 0U;
}

}  // namespace weir::app::http
