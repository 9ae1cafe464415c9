#include "window.h"

#include <algorithm>

namespace weir::match {
namespace {

constexpr size_t kMostInputInPlace = 3 * kKiB;
/// A little over what web pages expand by.
constexpr size_t kUsualExpansion = 6;

}  // namespace

void Window::reserve(size_t wanted) {
  wanted = std::min(wanted + Output::kOverrun + 1, kMostBytes);
  if (wanted <= capacity) return;
  capacity = std::clamp(2 * capacity, wanted, kMostBytes);
  auto larger = std::make_unique_for_overwrite<uint8_t[]>(capacity);
  std::copy_n(text.get(), size, larger.get());
  text = std::move(larger);
}

PieceWriter::PieceWriter(Window& window, size_t input_size, bool final, uint8_t* buffer, Tokens* tokens,
                         FunctionRef<bool(const Inflated&)> deliver)
    : window_(window),
      in_place_(input_size <= kMostInputInPlace && (!final || window.size > 0)),
      deliver_(deliver),
      fresh_(window.size) {
  const size_t expected = window.size + kUsualExpansion * input_size;
  if (in_place_) window.reserve(expected);
  output_ = {.text = window.text.get(), .size = window.size, .tokens = tokens, .make_room = *this};
  if (tokens != nullptr) tokens->references.clear();
  if (!in_place_) {
    move_to(buffer, kBufferSize, kWindowSize);
  } else {
    const bool fits = expected + Output::kOverrun < window.capacity;
    move_to(window.text.get(), window.capacity, fits ? window.size : kWindowSize);
  }
}

void PieceWriter::move_to(uint8_t* text, size_t capacity, size_t keep) {
  keep = std::min(keep, output_.size);
  const size_t dropped = output_.size - keep;
  if (keep > 0 && text != output_.text + dropped) std::memmove(text, output_.text + dropped, keep);
  window_.offset += dropped;
  output_.text = text;
  output_.size = fresh_ = keep;
  output_.limit = capacity - Output::kOverrun;
  output_.floor = std::max(window_.member_start, window_.offset) - window_.offset;
}

bool PieceWriter::append(Bytes bytes) {
  while (!bytes.empty()) {
    if (output_.size >= output_.limit && !(*this)()) return false;
    const size_t count = std::min(bytes.size(), output_.limit - output_.size);
    std::memcpy(output_.text + output_.size, bytes.data(), count);
    output_.size += count;
    bytes = bytes.subspan(count);
  }
  return true;
}

bool PieceWriter::flush(bool last) {
  if (output_.size == fresh_ && !last) return true;
  const bool wanted = deliver_({{output_.text, output_.size}, fresh_, window_.offset, last, output_.tokens});
  fresh_ = output_.size;
  if (output_.tokens != nullptr) output_.tokens->references.clear();
  if (last) {
    output_.floor = output_.size;
    window_.member_start = window_.offset + output_.size;
  }
  return wanted;
}

bool PieceWriter::operator()() {
  if (in_place_ && window_.capacity < Window::kMostBytes) {
    window_.size = output_.size;
    window_.reserve(2 * window_.capacity);
    output_.text = window_.text.get();
    output_.limit = window_.capacity - Output::kOverrun;
    return true;
  }
  if (!flush(false)) return false;
  move_to(output_.text, output_.limit + Output::kOverrun, kWindowSize);
  return true;
}

void PieceWriter::save() {
  if (!in_place_) {
    window_.size = 0;
    window_.reserve(std::min(output_.size, kWindowSize));
    move_to(window_.text.get(), window_.capacity, kWindowSize);
  }
  window_.size = output_.size;
}

}  // namespace weir::match
