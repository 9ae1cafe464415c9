#pragma once

#include <optional>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/base/function_ref.h"

namespace weir::app {

/// Cuts a stream into messages whose header gives their size, and copies only those that span two pieces.
class MessageReader {
 public:
  struct Size {
    size_t whole = 0;  ///< with the header; zero if the header is none
    size_t kept = 0;   ///< how much of it the parser needs, which is at least the header
  };
  /// `start` is the header, and may run on past it, even past the message.
  using Measure = FunctionRef<Size(Bytes start)>;

  /// The kept part of the next message, valid until the next call; or nothing once `data` is used up. After
  /// a bad header the rest of `data` is dropped, and the next piece is tried as the start of a message.
  std::optional<Bytes> next(Bytes& data, size_t header_size, Measure measure);

  /// True once for each time that the reader has lost its place.
  bool take_fault();
  bool is_lost() const { return lost_; }
  /// Whether a message has begun and not ended.
  bool is_inside() const { return to_skip_ != 0 || (!held_.empty() && !delivered_); }
  /// `size` bytes are missing. False if a header was among them.
  bool skip(uint64_t size);
  size_t memory() const { return held_.capacity(); }

 private:
  void drop();

  std::vector<uint8_t> held_;
  Size size_;  ///< of the message in `held_`, once its header is there
  uint64_t to_skip_ = 0;
  bool delivered_ = false;
  bool lost_ = false;
  bool fault_ = false;
};

}  // namespace weir::app
