#include "clickhouse.h"

#include <fmt/core.h>
#include <httplib.h>

#include "weir/base/text.h"

namespace weir::fleet {
namespace {

constexpr std::string_view kSchema =
#include "schema.inc"
    ;

constexpr size_t kLongestServerMessage = 600;
constexpr size_t kLongestRow = 16 * kMiB;

std::string percent_decoded(std::string_view text) {
  std::string plain;
  for (size_t i = 0; i < text.size(); ++i) {
    const bool escape =
        text[i] == '%' && i + 2 < text.size() && hex_value(text[i + 1]) >= 0 && hex_value(text[i + 2]) >= 0;
    plain += escape ? static_cast<char>(hex_value(text[i + 1]) * 16 + hex_value(text[i + 2])) : text[i];
    i += escape ? 2 : 0;
  }
  return plain;
}

bool is_word_of(std::string_view text, std::string_view punctuation) {
  return !text.empty() && std::all_of(text.begin(), text.end(), [punctuation](char c) {
    return is_alpha(c) || is_digit(c) || punctuation.find(c) != std::string_view::npos;
  });
}

std::string_view describe(httplib::Error error) {
  switch (error) {
    case httplib::Error::Connection:
    case httplib::Error::ConnectionTimeout: return "cannot connect";
    case httplib::Error::SSLConnection: return "the TLS handshake failed";
    case httplib::Error::SSLLoadingCerts: return "cannot load the trusted certificates";
    case httplib::Error::SSLServerVerification:
      return "its certificate is not trusted, or is for another name";
    default: return "the connection broke or timed out";
  }
}

/// A query that fails after its first rows has status 200, and the server's words in place of a row. Later
/// versions put an empty line with a CR, a marker and a tag before them.
bool begins_exception(std::string_view rest) { return rest.starts_with("Code: ") || rest.starts_with('\r'); }

}  // namespace

ClickHouseUrl ClickHouseUrl::parse(std::string_view text) {
  const auto refuse = [](const std::string& why) {
    return UsageError("bad ClickHouse URL: " + why +
                      "; write http[s]://[USER[:PASSWORD]@]HOST[:PORT][/DATABASE]");
  };
  const bool tls = text.starts_with("https://");
  if (!tls && !text.starts_with("http://")) throw refuse("it starts with neither http:// nor https://");
  text.remove_prefix(text.find("//") + 2);
  ClickHouseUrl url;
  if (const size_t at = text.rfind('@'); at != std::string_view::npos) {
    const size_t colon = std::min(text.find(':'), at);
    url.user = percent_decoded(text.substr(0, colon));
    if (colon != at) url.password = percent_decoded(text.substr(colon + 1, at - colon - 1));
    text.remove_prefix(at + 1);
  }
  std::string_view host = text.substr(0, text.find_first_of("/?"));
  std::string_view database = text.substr(host.size());
  for (const std::string_view lead : {"/", "?database="}) {
    if (database.starts_with(lead)) database.remove_prefix(lead.size());
  }
  if (database.ends_with('/')) database.remove_suffix(1);
  if (!database.empty()) url.database = database;
  if (!is_word_of(url.database, "_")) throw refuse("a database's name has only letters, digits and _");

  std::optional<uint16_t> port = tls ? 8443 : 8123;
  if (const size_t colon = host.rfind(':'); colon != std::string_view::npos && !host.ends_with(']')) {
    port = parse_number<uint16_t>(host.substr(colon + 1));
    host = host.substr(0, colon);
  }
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (!port || !(bracketed ? is_word_of(host.substr(1, host.size() - 2), ":") : is_word_of(host, ".-_"))) {
    throw refuse("its host or port is malformed");
  }
  url.origin = fmt::format("{}://{}:{}", tls ? "https" : "http", host, *port);
  return url;
}

ClickHouse::ClickHouse(ClickHouseUrl url, const std::string& ca_file, Duration read_timeout)
    : url_(std::move(url)), client_(std::make_unique<httplib::Client>(url_.origin)) {
  if (!client_->is_valid()) throw Error("cannot make a client for " + url_.origin);
  client_->set_connection_timeout(std::chrono::seconds(3));
  client_->set_read_timeout(read_timeout);
  client_->set_write_timeout(read_timeout);
  client_->set_tcp_nodelay(true);
  if (!ca_file.empty()) client_->set_ca_cert_path(ca_file);
  if (!url_.user.empty() || !url_.password.empty()) {
    client_->set_default_headers({httplib::make_basic_authentication_header(
        url_.user.empty() ? "default" : url_.user, url_.password)});
  }
}

ClickHouse::~ClickHouse() = default;

void ClickHouse::post(const std::string& parameters, std::string body,
                      FunctionRef<void(std::string_view)> take) {
  httplib::Request request;
  request.method = "POST";
  request.path = "/?" + parameters;
  request.set_header("Content-Type", "text/plain");
  request.body = std::move(body);
  int status = 0;
  std::string message;
  std::exception_ptr failure;
  request.response_handler = [&status](const httplib::Response& response) {
    status = response.status;
    return true;
  };
  request.content_receiver = [&](const char* data, size_t size, uint64_t, uint64_t) {
    try {
      if (status == 200 && take) {
        take({data, size});
      } else {
        message.append(data, std::min(size, kLongestServerMessage - message.size()));
      }
    } catch (...) {
      failure = std::current_exception();
    }
    return !failure;
  };
  httplib::Response response;
  httplib::Error error = httplib::Error::Success;
  const bool complete = client_->send(request, response, error);
  if (failure) std::rethrow_exception(failure);
  // A statement that succeeds has no answer, so one with words is from a late failure or another kind of
  // server.
  if (complete && status == 200 && message.empty()) return;
  if (!complete && message.empty()) throw Error(fmt::format("{}: {}", url_.origin, describe(error)));
  const std::string text = fmt::format("{} answered {}: {}", url_.origin, status, printable(trim(message)));
  // UNKNOWN_TABLE and UNKNOWN_DATABASE.
  const std::string_view code = std::string_view(message).substr(0, message.find_first_of(",."));
  if (code == "Code: 60" || code == "Code: 81") throw MissingTable(text);
  throw Error(text);
}

void ClickHouse::select(const std::string& statement, FunctionRef<void(std::string_view row)> take) {
  std::string parameters = "database=" + url_.database;
  // Only when needed: a read-only user may not change settings.
  if (statement.size() > 128 * kKiB) {
    parameters += fmt::format("&max_query_size={0}&max_ast_elements={0}&max_expanded_ast_elements={0}",
                              2 * statement.size());
  }
  std::string rest;
  const auto fail = [&] {
    const size_t code = rest.find("Code: ");
    const std::string_view words = std::string_view(rest).substr(code == std::string::npos ? 0 : code);
    throw Error(url_.origin + " ended its answer with: " +
                printable(words.substr(0, std::min(words.find('\n'), kLongestServerMessage))));
  };
  const auto take_rows = [&](std::string_view more) {
    rest += more;
    size_t start = 0;
    for (size_t end = 0; (end = rest.find('\n', start)) != std::string::npos; start = end + 1) {
      if (begins_exception(std::string_view(rest).substr(start))) break;
      take(std::string_view(rest).substr(start, end - start));
    }
    if (rest.erase(0, start).size() > kLongestRow) throw Error(url_.origin + " sent an endless row");
  };
  try {
    post(parameters, statement + " FORMAT TabSeparated", take_rows);
  } catch (const Error&) {
    // The server may break the connection after its words, so that the failure cannot be missed.
    if (begins_exception(rest)) fail();
    throw;
  }
  if (!rest.empty()) fail();
}

void ClickHouse::insert(std::string_view table, std::string_view columns, std::string rows) {
  // The client percent-encodes the spaces and commas.
  post(
      fmt::format("database={}&query=INSERT INTO {} ({}) FORMAT TabSeparated", url_.database, table, columns),
      std::move(rows));
}

void ClickHouse::create_schema() {
  const auto create_tables = [this] {
    for (const std::string_view statement : split(kSchema, ';')) {
      if (!statement.empty()) post("database=" + url_.database, std::string(statement));
    }
  };
  try {
    create_tables();
  } catch (const MissingTable&) {
    // Only now, since this takes a right of its own even if the database exists.
    post("", "CREATE DATABASE IF NOT EXISTS `" + url_.database + "`");
    create_tables();
  }
}

void ClickHouse::interrupt() { client_->stop(); }

}  // namespace weir::fleet
