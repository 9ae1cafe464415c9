#pragma once

#include <memory>
#include <vector>

#include "weir/base/frame.h"

namespace weir::capture {

/// Finds the frames in the bytes of one capture file.
class Format {
 public:
  /// The most that one record may hold.
  static constexpr size_t kMaxRecord = 16 * kMiB;

  struct Progress {
    size_t consumed = 0;           ///< the bytes of the whole records
    size_t next_size = 0;          ///< of the record after them, if its header is there
    const char* damage = nullptr;  ///< why nothing after them can be read
  };

  virtual ~Format() = default;

  /// `bytes` start at the file's start, or where the last call stopped. Frames get no number.
  virtual Progress parse(Bytes bytes, std::vector<Frame>& frames) = 0;
};

/// Each is null unless `magic`, a file's first four bytes read little-endian, is that format's.
std::unique_ptr<Format> pcap_format(uint32_t magic);
std::unique_ptr<Format> pcapng_format(uint32_t magic);

}  // namespace weir::capture
