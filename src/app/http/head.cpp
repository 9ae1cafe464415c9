#include "http/head.h"

#include <algorithm>
#include <array>

namespace weir::app::http {
namespace {

constexpr size_t kLargestRequestBlock = 128 * kKiB;
/// As much as Firefox takes, and more than Chromium.
constexpr size_t kLargestResponseBlock = 384 * kKiB;
constexpr size_t kMostHeaders = 1024;
/// So many are searched one by one. Past them that would let a head cost the square of its size.
constexpr size_t kFewHeaders = 32;

constexpr auto kIsToken = [] {
  std::array<bool, 256> token{};
  for (char c = '!'; c <= '~'; ++c) token[static_cast<uint8_t>(c)] = true;
  for (const char c : std::string_view("()<>@,;:\\\"/[]?={}")) token[static_cast<uint8_t>(c)] = false;
  return token;
}();

bool is_token(std::string_view text) { return token_size(text) == text.size(); }

bool frames_the_body(std::string_view line) {
  const std::string_view name = trim(take_until(line, ':'));
  return equals_nocase(name, "content-length") || equals_nocase(name, "content-encoding") ||
         equals_nocase(name, "transfer-encoding");
}

bool name_precedes(std::string_view a, std::string_view b) {
  return std::lexicographical_compare(a.begin(), a.end(), b.begin(), b.end(),
                                      [](char x, char y) { return ascii_lower(x) < ascii_lower(y); });
}

/// Chromium also ends a line at a lone CR; servers do not. `rest` is what the last call left of a line.
std::string_view take_header_line(std::string_view& block, std::string_view& rest, Direction direction) {
  if (rest.empty()) rest = without_line_end(take_line(block));
  return direction == Direction::to_client ? take_until(rest, '\r') : take_front(rest, kNowhere);
}

/// Some clients take an indented line that looks like a header for one.
bool continues_header(std::string_view line, Direction direction) {
  if (line[0] != ' ' && line[0] != '\t' && line[0] != '\0') return false;
  if (direction == Direction::to_server) return true;
  const size_t colon = line.find(':');
  const std::string_view name = trim(line.substr(0, colon));
  return colon == kNowhere || name.empty() || !is_token(name);
}

}  // namespace

std::optional<uint64_t> content_length(std::string_view value, Note note) {
  const auto first = std::find_if(value.begin(), value.end(), is_digit);
  const auto last = std::find_if_not(first, value.end(), is_digit);
  if (first == last) return std::nullopt;
  if (note && first != value.begin()) note("content_length_extra_data_start");
  if (note && last != value.end()) note("content_length_extra_data_end");
  return parse_number<uint64_t>(std::string_view(first, last));
}

bool is_valid_length(std::string_view value) {
  const auto first = parse_number<uint64_t>(trim(take_until(value, ',')));
  while (first && !value.empty()) {
    if (parse_number<uint64_t>(trim(take_until(value, ','))) != first) return false;
  }
  return first.has_value();
}

bool is_version(std::string_view word) {
  return word.size() == 8 && starts_with_nocase(word, "http/") && is_digit(word[5]) && word[6] == '.' &&
         is_digit(word[7]);
}

size_t token_size(std::string_view text) {
  size_t size = 0;
  while (size < text.size() && kIsToken[static_cast<uint8_t>(text[size])]) ++size;
  return size;
}

void StartLine::parse_request(std::string_view line, Note note) {
  text = line;
  std::string_view rest = text;
  method = take_word(rest);
  if (method.data() != text.data()) note("request_line_leading_whitespace");
  const std::string_view delimiter(method.end(), rest.begin());
  if (delimiter.find_first_not_of(' ') != kNowhere) note("method_delim_non_compliant");

  // The protocol is the last word, so that a target may hold spaces.
  rest = trim(rest);
  size_t split = rest.rfind(' ');
  if (std::any_of(rest.begin(), rest.end(), [](char c) { return c != ' ' && is_space(c); })) {
    note("uri_delim_non_compliant");
    const size_t last = rest.find_last_of(" \t\r\v\f");
    if (split == kNowhere || starts_with_nocase(rest.substr(last + 1), "http/")) split = last;
  }
  target = trim(take_front(rest, split));
  protocol = trim(rest);
  if (target.empty()) note("request_line_invalid");
}

void StartLine::parse_response(std::string_view line, Note note) {
  text = line;
  std::string_view rest = text;
  protocol = take_word(rest);
  code = take_word(rest);
  reason = rest;
  // Browsers read the digits and ignore what follows them.
  const std::string_view digits(code.begin(), std::find_if_not(code.begin(), code.end(), is_digit));
  const uint16_t number = parse_number<uint16_t>(digits).value_or(0);
  status = number >= 100 && number <= 999 ? number : 0;
  if (!is_http_1_1() && !equals_nocase(protocol, "HTTP/1.0") && !equals_nocase(protocol, "HTTP/0.9")) {
    note("response_invalid_protocol");
  }
  if (status == 0 || digits.size() != code.size()) note("response_invalid_status");
}

void StartLine::clear() {
  text.clear();
  protocol = method = target = code = reason = {};
  status = 0;
}

bool HeaderBlock::read(std::string_view& data, Direction direction) {
  const std::string_view all = data;
  bool ended = false;
  while (!ended && !data.empty()) {
    const std::string_view piece = take_line(data);
    if (piece.ends_with('\n')) {
      ended = piece.size() == 1 ? line_ != Line::text : piece == "\r\n" && line_ == Line::empty;
      line_ = Line::empty;
    } else {
      line_ = piece == "\r" && line_ == Line::empty ? Line::carriage_return : Line::text;
    }
  }
  const size_t size = all.size() - data.size();
  const size_t room =
      (direction == Direction::to_server ? kLargestRequestBlock : kLargestResponseBlock) - text_.size();
  overflowed_ |= size > room;
  text_.append(all.substr(0, std::min(size, room)));
  return ended;
}

void HeaderBlock::clear() {
  text_.clear();
  line_ = Line::empty;
  overflowed_ = false;
}

bool Headers::add(std::string_view block, Direction direction, Note note) {
  Header* latest = nullptr;
  bool all_kept = true;
  for (std::string_view rest; !block.empty() || !rest.empty();) {
    const bool after_lone_cr = !rest.empty();
    const std::string_view line = take_header_line(block, rest, direction);
    if (line.empty()) continue;
    if (latest != nullptr && continues_header(line, direction)) {
      const std::string_view more = trim(line.substr(1));
      if (more.empty()) continue;
      // A fold reads as a space (RFC 9112, section 5.2).
      extend(*latest, latest->value.empty() ? "" : " ", more);
    } else if (headers_.size() < kMostHeaders || frames_the_body(line)) {
      // Those that frame the body are always kept, so that padding cannot hide it.
      latest = add_line(line, direction, note);
      if (latest != nullptr) latest->is_disputed |= after_lone_cr;
    } else {
      latest = nullptr;
      all_kept = false;
    }
  }
  return all_kept;
}

Headers::Header* Headers::add_line(std::string_view line, Direction direction, Note note) {
  Header header;
  if (const size_t colon = line.find(':'); colon == kNowhere) {
    note(by_side(direction, "request_field_missing_colon", "response_field_missing_colon"));
    header.value = trim(line);
  } else {
    header.name = trim(line.substr(0, colon));
    header.value = trim(line.substr(colon + 1));
    header.is_indented = is_space(line[0]);
    header.is_disputed = header.name.size() != colon;
    if (header.name.empty()) {
      note(by_side(direction, "request_invalid_empty_name", "response_invalid_empty_name"));
    } else if (is_space(line[0])) {
      note(by_side(direction, "invalid_request_field_folding", "invalid_response_field_folding"));
    } else if (header.name.size() != colon) {
      note(by_side(direction, "request_invalid_lws_after_name", "response_invalid_lws_after_name"));
    }
    if (!is_token(header.name))
      note(by_side(direction, "request_header_invalid", "response_header_name_not_token"));
  }

  Header* const earlier = insert(header);
  if (earlier == nullptr) return &headers_.back();
  // Set-Cookie cannot be sent any other way (RFC 9110, section 5.3).
  if (!equals_nocase(header.name, "set-cookie")) {
    note(by_side(direction, "request_header_repetition", "response_header_repetition"));
  }
  if (!equals_nocase(header.name, "content-length")) {
    extend(*earlier, ", ", header.value);
    earlier->is_indented &= header.is_indented;
    return earlier;
  }
  if (content_length(earlier->value) != content_length(header.value)) {
    earlier->is_disputed = true;
    note(by_side(direction, "duplicate_content_length_field_in_request",
                 "duplicate_content_length_field_in_response"));
  }
  return nullptr;
}

Headers::Header* Headers::insert(const Header& header) {
  for (Header& other : std::span(headers_).first(std::min(headers_.size(), kFewHeaders))) {
    if (equals_nocase(other.name, header.name)) return &other;
  }
  if (headers_.size() >= kFewHeaders) {
    const auto place = std::partition_point(by_name_.begin(), by_name_.end(), [&](uint16_t index) {
      return name_precedes(headers_[index].name, header.name);
    });
    if (place != by_name_.end() && equals_nocase(headers_[*place].name, header.name))
      return &headers_[*place];
    by_name_.insert(place, static_cast<uint16_t>(headers_.size()));
  }
  headers_.push_back(header);
  return nullptr;
}

void Headers::extend(Header& header, std::string_view separator, std::string_view more) {
  if (header.joined == nullptr) {
    header.joined = &joined_.emplace_front(header.value);
    joined_bytes_ += sizeof(std::string) + header.value.size();
  }
  header.value = header.joined->append(separator).append(more);
  joined_bytes_ += separator.size() + more.size();
}

const Headers::Header* Headers::named(std::string_view name) const {
  for (const Header& header : headers_) {
    if (equals_nocase(header.name, name)) return &header;
  }
  return nullptr;
}

void Headers::clear() {
  headers_.clear();
  by_name_.clear();
  joined_.clear();
  joined_bytes_ = 0;
}

}  // namespace weir::app::http
