#include "http/exchange.h"

namespace weir::app::http {
namespace {

void write_content_range(JsonWriter& json, std::string_view value) {
  json.begin_object("content_range").field("raw", value);
  take_word(value);
  std::string_view range = take_until(value, '/');
  const auto start = parse_number<uint64_t>(take_until(range, '-'));
  const auto end = parse_number<uint64_t>(range);
  if (start && end) json.field("start", *start).field("end", *end);
  if (const auto size = parse_number<uint64_t>(value)) json.field("size", *size);
  json.end_object();
}

/// To servers and resolvers "example.com." is "example.com".
std::string_view without_root_dot(std::string_view host) {
  while (host.size() > 1 && host.ends_with('.')) host.remove_suffix(1);
  return host;
}

/// Decodes `text` again from index `from`. True if that changed it.
bool decode_again(std::string& text, size_t from) {
  const std::string once = text.substr(from);
  text.resize(from);
  append_decoded(text, once);
  return text.size() - from != once.size();
}

}  // namespace

void Message::clear() {
  line.clear();
  block.clear();
  trailers.clear();
  headers.clear();
  files.clear();
  forget_fields();
  body_bytes = 0;
  begun = ended = false;
}

void Message::forget_fields() {
  for (std::string* field : {&start, &rebuilt, &names, &raw_with_trailers}) field->clear();
}

size_t Message::memory() const {
  return line.text.capacity() + block.memory() + trailers.memory() + headers.memory() + files.memory() +
         start.capacity() + rebuilt.capacity() + names.capacity() + raw_with_trailers.capacity();
}

void Exchange::parse_target(Note note) {
  const std::string_view target = request().line.target;
  target_ = has_method("CONNECT") && !target.starts_with('/') ? Target{target} : Target::parse(target);
  if (!target_.authority.empty()) {
    authority_ = Authority::parse(target_.authority);
    if (!authority_.is_valid) note("request_uri_host_invalid");
    std::string decoded;
    append_decoded(decoded, authority_.host);
    set_host(without_root_dot(decoded));
  }
  const Settings& settings = session->settings();
  if (!settings.double_decode_path && !settings.double_decode_query) return;
  has_uri_ = true;
  append_normal_path(uri_, target_.path);
  bool twice = settings.double_decode_path && decode_again(uri_, 0);
  path_size_ = uri_.size();
  append_decoded(uri_, target_.query);
  twice |= settings.double_decode_query && decode_again(uri_, path_size_);
  append_decoded(uri_, target_.fragment);
  if (twice) note("double_encoded_uri");
}

void Exchange::set_host(std::string_view name) {
  host_ = name;
  for (char& c : host_) c = ascii_lower(c);
}

void Exchange::find_host(Note note) {
  const auto header = request().headers.find("host");
  if (!header) {
    if (request().line.is_http_1_1()) note("missing_host_header");
    return;
  }
  const Authority named = Authority::parse(*header);
  if (!named.is_valid) note("request_header_host_invalid");
  if (target_.authority.empty()) {
    authority_.port = named.port;
    // Published rules end a name with the dot that any suffix would follow, so the header keeps its own.
    set_host(named.host);
  } else if (!equals_nocase(without_root_dot(named.host), host_) ||
             (named.port && authority_.port && named.port != authority_.port)) {
    // The target wins (RFC 9112, section 3.2.2).
    note("host_header_ambiguous");
  }
}

std::string_view Exchange::uri() {
  if (!std::exchange(has_uri_, true)) {
    append_normal_path(uri_, target_.path);
    path_size_ = uri_.size();
    append_decoded(uri_, target_.query);
    append_decoded(uri_, target_.fragment);
  }
  return uri_;
}

std::string_view Exchange::path() {
  if (request().line.text.empty()) return {};
  const std::string_view whole = uri();
  return whole.substr(0, path_size_);
}

std::string_view Exchange::start(Message& message) {
  if (!message.start.empty() || message.line.text.empty()) return message.start;
  message.start.append(message.line.text).append("\r\n");
  for (const Headers::Header& header : message.headers.all()) {
    message.start.append(header.name).append(": ").append(header.value).append("\r\n");
  }
  if (!message.headers.all().empty()) message.start.append("\r\n");
  return message.start;
}

std::string_view Exchange::rebuilt_headers(Message& message, std::string_view without) {
  if (!message.rebuilt.empty()) return message.rebuilt;
  for (const Headers::Header& header : message.headers.all()) {
    if (equals_nocase(header.name, without)) continue;
    message.rebuilt.append(header.name).append(": ").append(header.value).append("\r\n");
  }
  return message.rebuilt;
}

void Exchange::each_header(Message& message, Take take) {
  std::string_view lines = start(message);
  take_front(lines, message.line.text.size() + 2);
  for (const Headers::Header& header : message.headers.all()) {
    take(as_bytes(take_front(lines, header.name.size() + 2 + header.value.size())));
    take_front(lines, 2);
  }
}

void Exchange::read(size_t field, Direction direction, Take take) {
  Message& message = messages[direction];
  if (field < kFileFieldCount) return message.files.read(field, take);
  const auto header = [&](const Message& of, std::string_view name) {
    if (const auto value = of.headers.find(name)) take(as_bytes(*value));
  };
  const std::string_view cookie = by_side(direction, "cookie", "set-cookie");
  switch (field) {
    case kMethod: return take_if_set(take, request().line.method);
    case kUri: return take_if_set(take, request().line.text.empty() ? std::string_view() : uri());
    case kRawUri: return take_if_set(take, request().line.target);
    case kRequestLine: return take_if_set(take, request().line.text);
    case kHost: return take_if_set(take, host_);
    case kRawHost:
      return take_if_set(
          take, target_.authority.empty() ? request().headers.find("host").value_or("") : authority_.host);
    case kUserAgent: return header(request(), "user-agent");
    case kAccept: return header(request(), "accept");
    case kAcceptEncoding: return header(request(), "accept-encoding");
    case kAcceptLanguage: return header(request(), "accept-language");
    case kReferer: return header(request(), "referer");
    case kRequestHeader: return each_header(request(), take);
    case kStatusCode: return take_if_set(take, response().line.code);
    case kStatusMessage: return take_if_set(take, response().line.reason);
    case kResponseLine: return take_if_set(take, response().line.text);
    case kServer: return header(response(), "server");
    case kLocation: return header(response(), "location");
    case kResponseHeader: return each_header(response(), take);
    case kProtocol: return take_if_set(take, message.line.protocol);
    case kStart: return take_if_set(take, start(message));
    case kHeader: return take_if_set(take, rebuilt_headers(message, cookie));
    case kRawHeader:
      return take_if_set(take, revised[direction] ? message.raw_with_trailers : message.block.text());
    case kHeaderNames:
      if (message.names.empty() && !message.headers.all().empty()) {
        for (const Headers::Header& each : message.headers.all())
          message.names.append("\r\n").append(each.name);
        message.names.append("\r\n\r\n");
      }
      return take_if_set(take, message.names);
    case kCookie: return header(message, cookie);
    case kConnection: return header(message, "connection");
    case kContentType: return header(message, "content-type");
    case kContentLength: return header(message, "content-length");
    default: return;
  }
}

void Exchange::write_summary(JsonWriter& json) {
  const auto header = [&](std::string_view key, const Message& of, std::string_view name) {
    if (const auto value = of.headers.find(name)) json.field(key, *value);
  };
  json.begin_object("http").field_if_set("hostname", host_);
  if (authority_.port) json.field("http_port", *authority_.port);
  // Searches over Suricata's logs find responses without a request by this text.
  json.field_if_set("url", request().begun ? request().line.target : "/libhtp::request_uri_not_seen");
  header("http_user_agent", request(), "user-agent");
  header("xff", request(), "x-forwarded-for");
  if (auto type = response().headers.find("content-type"))
    json.field("http_content_type", take_until(*type, ';'));
  if (const auto range = response().headers.find("content-range")) write_content_range(json, *range);
  header("http_refer", request(), "referer");
  json.field_if_set("http_method", request().line.method).field_if_set("protocol", request().line.protocol);
  if (response().line.status != 0 && is_digit(response().line.code.back())) {
    json.field("status", response().line.status);
  } else {
    json.field_if_set("status_string", response().line.code);
  }
  header("redirect", response(), "location");
  json.field("length", response().body_bytes).end_object();
}

void Exchange::describe(JsonWriter& json) {
  write_summary(json);
  (response().files.empty() ? request() : response()).files.describe(json, id);
}

void Exchange::note(std::string_view anomaly, Direction direction) {
  if (std::find(noted_.begin(), noted_.end(), anomaly) != noted_.end()) return;
  noted_.push_back(anomaly);
  session->anomaly(anomaly, this, direction);
}

void Exchange::clear() {
  for (Message& message : messages.items) message.clear();
  attachment.reset();
  charged = 0;
  target_ = {};
  authority_ = {};
  host_.clear();
  uri_.clear();
  has_uri_ = false;
  noted_.clear();
}

size_t Exchange::memory() const {
  return sizeof *this + messages.items[0].memory() + messages.items[1].memory() + host_.capacity() +
         uri_.capacity();
}

}  // namespace weir::app::http
