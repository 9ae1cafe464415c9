#pragma once

#include <memory>

#include "block_decoder.h"
#include "weir/match/inflate.h"

namespace weir::match {

/// The end of a stream's text, kept between calls.
struct Window {
  /// Beyond kWindowSize there is room for a packet to be inflated in place.
  static constexpr size_t kMostBytes = 41 * kKiB;

  std::unique_ptr<uint8_t[]> text;
  size_t capacity = 0;
  size_t size = 0;
  uint64_t offset = 0;        ///< of text[0] in the whole output
  uint64_t member_start = 0;  ///< the offset that back-references may reach

  /// Makes room for `wanted` bytes, as far as kMostBytes allows.
  void reserve(size_t wanted);
};

/// Cuts the text of one call into pieces. Little input is inflated in the stream's own window; much input is
/// worth copying the window to the thread's buffer and back.
class PieceWriter {
 public:
  static constexpr size_t kBufferSize = kWindowSize + 256 * kKiB + Output::kOverrun;

  PieceWriter(Window& window, size_t input_size, bool final, uint8_t* buffer, Tokens* tokens,
              FunctionRef<bool(const Inflated&)> deliver);
  PieceWriter(const PieceWriter&) = delete;
  PieceWriter& operator=(const PieceWriter&) = delete;

  Output& output() { return output_; }
  // These three return false if the receiver wants no more.
  bool append(Bytes bytes);
  bool flush(bool last);
  bool operator()();  ///< makes room
  /// Leaves the end of the text in the window.
  void save();

 private:
  void move_to(uint8_t* text, size_t capacity, size_t keep);

  Window& window_;
  bool in_place_;
  FunctionRef<bool(const Inflated&)> deliver_;
  Output output_;
  size_t fresh_;
};

}  // namespace weir::match
