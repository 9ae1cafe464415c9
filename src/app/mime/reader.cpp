#include "mime/reader.h"

#include <algorithm>
#include <utility>

#include "mime/parameters.h"

namespace weir::app::mime {
namespace {

constexpr size_t kLongestHeader = 16 * kKiB;
constexpr size_t kDeepestNesting = 32;
/// RFC 2046 allows 70 bytes, but servers take more.
constexpr size_t kLongestBoundaryLine = kKiB;

}  // namespace

Reader::Reader(Handler& handler, std::string_view boundary)
    : handler_(handler), is_form_(true), is_outermost_(false), place_(Place::between_parts) {
  boundaries_.push_back("--" + std::string(boundary));
}

void Reader::feed(std::string_view data) {
  while (!data.empty()) {
    if (place_ != Place::headers) {
      read_content(data);
    } else if (const auto line = lines_.next(data, kLongestHeader)) {
      if (lines_.was_cut()) handler_.on_trouble(Trouble::long_header);
      read_header_line(*line);
    }
  }
  deliver();
}

void Reader::read_header_line(std::string_view line) {
  if (!line.empty() && is_space(line[0]) && !header_.empty()) {
    const size_t room = kLongestHeader - header_.size();
    if (room != 0 && line.size() > room) handler_.on_trouble(Trouble::long_header);
    header_ += line.substr(0, room);
    return;
  }
  end_header();
  if (line.empty()) return end_headers();
  if (!follow_boundary(line)) header_ = line;
}

void Reader::end_header() {
  if (header_.empty()) return;
  if (header_.find(':') == kNowhere) {
    handler_.on_trouble(Trouble::invalid_header);
  } else {
    std::string_view rest = header_;
    const std::string_view name = trim(take_until(rest, ':'));
    const std::string_view value = trim(rest);
    if (is_outermost_) handler_.on_header(name, value);
    if (equals_nocase(name, "content-type")) content_type_ = value;
    if (equals_nocase(name, "content-disposition")) disposition_ = value;
    if (equals_nocase(name, "content-transfer-encoding") && !is_form_) decoder_ = TransferDecoder(value);
  }
  header_.clear();
}

void Reader::end_headers() {
  if (std::exchange(is_outermost_, false)) handler_.on_headers_end();
  const std::string type = std::exchange(content_type_, {});
  Part part{parameter(std::exchange(disposition_, {}), "filename"), type};
  if (!part.file_name && !is_form_) part.file_name = parameter(type, "name");
  at_line_start_ = true;

  // A mail inside a mail: its headers come next.
  if (!is_form_ && starts_with_nocase(type, "message/rfc822") && decoder_.is_identity()) return;
  const bool may_hold_parts = starts_with_nocase(type, "multipart/") && !(is_form_ && part.file_name);
  if (const auto boundary = may_hold_parts ? parameter(type, "boundary") : std::nullopt) {
    if (boundaries_.size() < kDeepestNesting && boundary->size() < kLongestBoundaryLine / 2) {
      boundaries_.push_back("--" + *boundary);
      place_ = Place::between_parts;
      return;
    }
    // As a file, what it holds is at least inspected in its coded form.
    handler_.on_trouble(Trouble::too_deep);
    if (!part.file_name) part.file_name.emplace();
  }
  if (part.file_name && !is_form_) part.file_name = decode_words(*part.file_name);
  place_ = Place::content;
  handler_.on_part(part);
}

void Reader::read_content(std::string_view& data) {
  if (boundaries_.empty()) return emit(take_front(data, kNowhere));
  std::string_view piece = take_line(data);
  std::string candidate;
  if (at_line_start_ && (!held_start_.empty() || piece[0] == '-')) {
    held_start_ += piece;
    const bool may_be_boundary =
        held_start_.size() <= kLongestBoundaryLine &&
        std::any_of(boundaries_.begin(), boundaries_.end(), [&](const std::string& boundary) {
          return held_start_.starts_with(boundary) || boundary.starts_with(held_start_);
        });
    if (may_be_boundary && !piece.ends_with('\n')) return;
    candidate = std::exchange(held_start_, {});
    if (may_be_boundary && follow_boundary(candidate)) return;
    piece = candidate;
  }
  if (held_end_ == "\r" && piece == "\n") {
    held_end_ += piece;
  } else {
    const std::string_view text = without_line_end(piece);
    emit(held_end_);
    emit(text);
    held_end_ = piece.substr(text.size());
  }
  at_line_start_ = piece.ends_with('\n');
}

bool Reader::follow_boundary(std::string_view line) {
  for (size_t depth = boundaries_.size(); depth-- > 0;) {
    if (!line.starts_with(boundaries_[depth])) continue;
    const std::string_view rest = trim(line.substr(boundaries_[depth].size()));
    if (!rest.empty() && rest != "--") continue;
    deliver();
    if (place_ == Place::content) handler_.on_part_end(true);
    boundaries_.resize(rest.empty() ? depth + 1 : depth);
    place_ = rest.empty() ? Place::headers : Place::between_parts;
    at_line_start_ = true;
    decoder_ = TransferDecoder();
    held_end_.clear();
    content_type_.clear();
    disposition_.clear();
    return true;
  }
  return false;
}

void Reader::emit(std::string_view text) {
  if (place_ == Place::content) decoder_.decode(text, content_);
}

void Reader::deliver() {
  if (content_.empty()) return;
  handler_.on_content(as_bytes(content_));
  content_.clear();
  if (content_.capacity() > 16 * kKiB) content_.shrink_to_fit();
}

void Reader::skip() {
  lines_.reset();
  held_end_.clear();
  held_start_.clear();
  at_line_start_ = true;
}

void Reader::finish(bool whole) {
  if (place_ == Place::headers) {
    end_header();
    if (std::exchange(is_outermost_, false)) handler_.on_headers_end();
  } else if (const std::string last = std::exchange(held_start_, {}); !follow_boundary(last)) {
    emit(held_end_);
    emit(last);
    deliver();
    if (place_ == Place::content) handler_.on_part_end(whole && boundaries_.empty());
  }
  place_ = Place::between_parts;
}

size_t Reader::memory() const {
  size_t bytes = sizeof *this + lines_.memory() + header_.capacity() + content_type_.capacity() +
                 disposition_.capacity() + held_start_.capacity() + content_.capacity();
  for (const std::string& boundary : boundaries_) bytes += sizeof(std::string) + boundary.capacity();
  return bytes;
}

}  // namespace weir::app::mime
