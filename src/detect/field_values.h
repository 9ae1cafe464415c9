#pragma once

#include <deque>
#include <string>

#include "buffers.h"
#include "weir/app/transaction.h"
#include "weir/detect/subject.h"

namespace weir::detect {

/// Reads and transforms buffers, each at most once between two calls of forget(). One thread's.
class FieldValues {
 public:
  void resize(size_t buffer_count) { slots_.assign(buffer_count, {}); }
  void forget();

  // The spans that these return are valid until the next call; the bytes, until forget().
  std::span<const Bytes> of_field(BufferId id, const BufferKind& kind, app::Transaction& transaction,
                                  Direction direction);
  Bytes of_body(BufferId id, const BufferKind& kind, Bytes text);

 private:
  struct Slot {
    uint64_t round = 0;
    uint32_t first = 0;
    uint32_t count = 0;
  };

  Bytes transformed(const BufferKind& kind, Bytes value);

  std::vector<Slot> slots_;
  std::vector<Bytes> values_;
  std::deque<std::string> texts_;
  size_t texts_used_ = 0;
  uint64_t round_ = 1;
};

/// `value` after the buffer's transforms; it is in `scratch` if there are any.
Bytes transform(const BufferKind& kind, Bytes value, std::string& scratch);

/// One of the packet's own buffers, such as tcp.hdr; unset if the subject has no such thing.
std::optional<Bytes> packet_buffer(Source::Kind kind, const Subject& subject, std::span<uint8_t, 16> scratch);

}  // namespace weir::detect
