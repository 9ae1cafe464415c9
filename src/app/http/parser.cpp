#include "http/parser.h"

namespace weir::app::http {
namespace {

std::string_view trim_front(std::string_view text) {
  take_front(text, text.find_first_not_of(" \t\v\f"));
  return text;
}

/// Whether a message starts here, amid bytes that are none. The test is stricter than where one is due.
Fit fit_amid_content(Direction direction, std::string_view text) {
  if (direction == Direction::to_client) return fit_prefix(text, "HTTP/1.", Fit::server);
  return text[0] >= 'A' && text[0] <= 'Z' ? fit_request(text) : Fit::no;
}

}  // namespace

std::unique_ptr<Parser> start(Session& session) { return start_parser<HttpParser>(session); }

void HttpParser::feed(Direction direction, Bytes bytes) {
  Side& side = sides_[direction];
  std::string_view data = as_text(bytes);
  std::string joined;
  if (!side.undecided.empty()) data = joined = std::move(std::exchange(side.undecided, {}).append(data));
  // An exchange does not grow while its response's body streams by, and counting it would touch all of it.
  const bool only_content = direction == Direction::to_client && side.place == Place::body &&
                            side.framing.content_ahead() > data.size();
  while (!data.empty() && !session_.handover) step(direction, data);
  announce(direction);
  if (side.exchange != nullptr && !only_content) queue_.recount(*side.exchange);
}

void HttpParser::step(Direction direction, std::string_view& data) {
  Side& side = sides_[direction];
  switch (side.place) {
    case Place::idle: return direction == Direction::to_server ? begin_request(data) : begin_response(data);
    case Place::start_line: return read_start_line(direction, data);
    case Place::headers:
      if (side.exchange->messages[direction].block.read(data, direction)) end_headers(direction, data);
      return;
    case Place::body: return read_body(direction, data);
    case Place::trailers:
      if (side.exchange->messages[direction].trailers.read(data, direction)) end_trailers(direction);
      return;
    case Place::stray: return read_stray(data);
    case Place::lost: return find_place(direction, data);
  }
}

void HttpParser::announce(Direction direction) {
  Side& side = sides_[direction];
  if (side.exchange != nullptr) session_.advance(*side.exchange, direction, side.reached);
}

void HttpParser::read_start_line(Direction direction, std::string_view& data) {
  if (const auto line = sides_[direction].lines.next(data, kLongestStartLine))
    take_start_line(direction, *line);
}

void HttpParser::take_start_line(Direction direction, std::string_view line) {
  Side& side = sides_[direction];
  Exchange& exchange = *side.exchange;
  StartLine& parsed = exchange.messages[direction].line;
  // Anomalies wait until the line is whole, since rules may read the exchange when they hear of one.
  std::vector<std::string_view> anomalies;
  const auto note = [&](std::string_view name) { anomalies.push_back(name); };
  if (side.lines.was_cut()) {
    session_.count(Limit::line);
    note(by_side(direction, "request_field_too_long", "response_field_too_long"));
  }
  if (direction == Direction::to_server) {
    parsed.parse_request(line, note);
    exchange.parse_target(note);
  } else {
    const bool continued = parsed.status == 100;
    exchange.response().block.clear();
    exchange.response().forget_fields();
    // Chromium ends the line at a lone CR, and reads headers from there.
    const size_t end = line.find('\r');
    const bool has_headers = line.find(':', end) != kNowhere;
    parsed.parse_response(has_headers ? line.substr(0, end) : line, note);
    if (has_headers) {
      const std::string lines = std::string(line.substr(end)) + "\r\n";
      std::string_view unread = lines;
      exchange.response().block.read(unread, direction);
    }
    if (continued && parsed.status == 100) note("100_continue_already_seen");
  }
  side.place = Place::headers;
  // Fields must not change once they are ready, so rules never see an interim response.
  if (parsed.status / 100 != 1) side.reached = kLine;
  for (const std::string_view name : anomalies) exchange.note(name, direction);
}

void HttpParser::add_headers(Direction direction, const HeaderBlock& block) {
  Exchange& exchange = *sides_[direction].exchange;
  Message& message = exchange.messages[direction];
  std::vector<std::string_view> anomalies;
  const auto note = [&](std::string_view name) {
    if (std::find(anomalies.begin(), anomalies.end(), name) == anomalies.end()) anomalies.push_back(name);
  };
  const bool all_kept = message.headers.add(block.text(), direction, note);
  message.forget_fields();
  if (!all_kept) note(by_side(direction, "request_too_many_headers", "response_too_many_headers"));
  if (block.overflowed()) note(by_side(direction, "request_field_too_long", "response_field_too_long"));
  if (!all_kept || block.overflowed()) session_.count(Limit::headers);
  if (direction == Direction::to_server && &block == &message.block) exchange.find_host(note);
  for (const std::string_view name : anomalies) exchange.note(name, direction);
}

void HttpParser::end_headers(Direction direction, std::string_view& data) {
  Side& side = sides_[direction];
  Message& message = side.exchange->messages[direction];
  if (message.line.status / 100 == 1 && message.line.status != 101) {
    side.place = Place::idle;
    return;
  }
  add_headers(direction, message.block);
  side.reached = kHeaders;
  if (direction == Direction::to_client && switch_protocols(data)) return end_message(direction, true);
  if (direction == Direction::to_server ? frame_request() : frame_response()) {
    start_body(direction);
    side.place = Place::body;
  } else {
    end_declared(direction, data);
  }
}

void HttpParser::start_body(Direction direction) {
  Side& side = sides_[direction];
  if (!side.body) side.body.emplace(*side.exchange, direction, expansion_credit_);
}

void HttpParser::write_body(Direction direction, std::string_view content) {
  if (content.empty()) return;
  start_body(direction);
  announce(direction);
  sides_[direction].body->write(as_bytes(content));
}

void HttpParser::read_body(Direction direction, std::string_view& data) {
  Side& side = sides_[direction];
  Exchange& exchange = *side.exchange;
  if (side.framing.ends_with_connection() && side.framing.is_in_doubt() &&
      (direction == Direction::to_server || is_response_due())) {
    return read_until_message(direction, data);
  }
  const size_t before = data.size();
  const Framing::Step step = side.framing.next(data);
  exchange.messages[direction].body_bytes += before - data.size();
  write_body(direction, step.content);
  switch (step.event) {
    case Framing::Event::none: return;
    case Framing::Event::extension:
      return exchange.note(by_side(direction, "request_chunk_extension", "response_chunk_extension"),
                           direction);
    case Framing::Event::invalid_chunk:
      return session_.fault(by_side(direction, "invalid_request_chunk_len", "invalid_response_chunk_len"),
                            &exchange, direction);
    case Framing::Event::end: return end_declared(direction, data);
    case Framing::Event::trailers:
      side.place = Place::trailers;
      if (side.framing.is_in_doubt()) return;
      // The content is whole, and its inspection should not wait for trailers that may never end.
      announce(direction);
      side.body->finish(true);
      side.body.reset();
      return;
  }
}

void HttpParser::read_until_message(Direction direction, std::string_view& data, size_t loose) {
  const std::string_view content = take_until_message(direction, data, loose);
  sides_[direction].exchange->messages[direction].body_bytes += content.size();
  write_body(direction, content);
  if (!data.empty()) end_message(direction, true);
}

void HttpParser::end_trailers(Direction direction) {
  Exchange& exchange = *sides_[direction].exchange;
  Message& message = exchange.messages[direction];
  if (!trim(message.trailers.text()).empty()) {
    // To a client that does not undo the chunks, this is text of the page.
    if (sides_[direction].body) write_body(direction, message.trailers.text());
    add_headers(direction, message.trailers);
    message.raw_with_trailers.assign(message.block.text()).append(message.trailers.text());
    exchange.revised[direction] = true;
  }
  end_message(direction, true);
}

void HttpParser::end_declared(Direction direction, std::string_view& data) {
  const size_t next = data.find_first_not_of("\r\n");
  if (next != kNowhere && !(direction == Direction::to_server && tunnel_port_)) {
    const std::string_view rest = data.substr(next);
    const Fit fit =
        direction == Direction::to_server ? fit_request(rest) : fit_prefix_nocase(rest, "http", Fit::server);
    const bool is_indented_request =
        fit == Fit::no && direction == Direction::to_server && fit_request(trim_front(rest)) == Fit::client;
    if (fit == Fit::no && !is_indented_request) {
      Exchange& exchange = *sides_[direction].exchange;
      exchange.note(by_side(direction, "request_body_unexpected", "response_body_unexpected"), direction);
      const std::string_view excess = take_until_message(direction, data);
      exchange.messages[direction].body_bytes += excess.size();
      write_body(direction, excess);
    }
  }
  end_message(direction, true);
}

std::string_view HttpParser::take_until_message(Direction direction, std::string_view& data, size_t loose) {
  constexpr size_t kMostUndecided = 2 * kKiB;
  for (size_t at = 0; at < data.size();) {
    const std::string_view here = data.substr(at, kMostUndecided);
    const Fit fit =
        at < loose ? fit_prefix_nocase(here, "http", Fit::server) : fit_amid_content(direction, here);
    if (fit > Fit::maybe) return take_front(data, at);
    if (fit == Fit::maybe && data.size() - at < kMostUndecided) {
      sides_[direction].undecided = data.substr(at);
      return take_front(data, kNowhere).substr(0, at);
    }
    // A request is looked for at the start of a line, and a status line anywhere.
    if (at + 1 < loose) {
      ++at;
    } else if (direction == Direction::to_client) {
      at = data.find('H', at + 1);
    } else {
      at = std::min(data.find('\n', at), data.size()) + 1;
    }
  }
  return take_front(data, kNowhere);
}

void HttpParser::end_message(Direction direction, bool whole) {
  Side& side = sides_[direction];
  if (side.body) {
    announce(direction);
    side.body->finish(whole);
    side.body.reset();
  }
  side.place = Place::idle;
  side.reached = 0;
  queue_.end(*std::exchange(side.exchange, nullptr), direction);
}

void HttpParser::cut_short(Direction direction, bool whole) {
  Side& side = sides_[direction];
  const std::string undecided = std::exchange(side.undecided, {});
  if (side.exchange == nullptr) return;
  switch (side.place) {
    case Place::start_line:
      take_start_line(direction, without_line_end(side.lines.partial()));
      if (direction == Direction::to_server) side.exchange->note("request_line_incomplete", direction);
      break;
    case Place::headers: add_headers(direction, side.exchange->messages[direction].block); break;
    case Place::trailers: return end_trailers(direction);
    case Place::body:
    case Place::stray: write_body(direction, undecided); break;
    default: break;
  }
  side.lines.reset();
  end_message(direction, whole);
}

void HttpParser::skip(Direction direction, uint64_t size) {
  Side& side = sides_[direction];
  if (side.place == Place::body) {
    write_body(direction, std::exchange(side.undecided, {}));
    const uint64_t content = std::min(size, side.framing.content_ahead());
    side.exchange->messages[direction].body_bytes += content;
    announce(direction);
    side.body->skip(content);
    if (side.framing.skip(content)) end_message(direction, false);
    size -= content;
    if (size == 0) return;
  }
  if (direction == Direction::to_client && tunnel_port_) return enter_tunnel({});
  if (side.exchange != nullptr) {
    session_.fault("invalid_gap", side.exchange, direction);
    cut_short(direction, false);
  } else if (direction == Direction::to_client && side.place == Place::idle && server_spoke_) {
    gap_between_responses_ = size;
  }
  side.undecided.clear();
  side.place = Place::lost;
}

void HttpParser::find_place(Direction direction, std::string_view& data) {
  constexpr uint64_t kShortestResponse = 16;
  const bool met_content = !trim(take_until_message(direction, data)).empty();
  if (!data.empty()) sides_[direction].place = Place::idle;
  if (direction == Direction::to_server || gap_between_responses_ == 0) return;
  // If the gap held the start of a response, the next one belongs to a later request.
  const bool held_response = met_content || gap_between_responses_ >= kShortestResponse;
  if (Exchange* lost = held_response ? queue_.unanswered() : nullptr) queue_.end(*lost, direction);
  if (held_response || !data.empty()) gap_between_responses_ = 0;
}

void HttpParser::close(Direction direction) {
  Side& side = sides_[direction];
  if (direction == Direction::to_server && tunnel_port_ && !side.undecided.empty()) return enter_tunnel({});
  cut_short(direction, side.place == Place::stray || side.framing.ends_with_connection());
}

void HttpParser::finish() {
  for (const Direction direction : kDirections) cut_short(direction, false);
  while (Exchange* exchange = queue_.oldest()) queue_.end(*exchange, Direction::to_client);
  queue_.release();
}

bool HttpParser::is_holding() const {
  return std::any_of(sides_.items.begin(), sides_.items.end(),
                     [](const Side& side) { return side.body && side.body->is_holding(); });
}

void HttpParser::flush() {
  for (Side& side : sides_.items) {
    if (side.body) side.body->flush();
  }
}

Transaction* HttpParser::current(Direction direction) {
  return sides_[direction].exchange != nullptr ? sides_[direction].exchange : queue_.latest();
}

size_t HttpParser::memory() const {
  size_t bytes = sizeof *this + queue_.memory();
  for (const Side& side : sides_.items) {
    bytes += side.lines.memory() + side.undecided.capacity() + side.framing.memory();
    if (side.body) bytes += side.body->memory();
  }
  return bytes;
}

}  // namespace weir::app::http
