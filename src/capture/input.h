#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "weir/base/bytes.h"
#include "weir/base/file.h"

struct z_stream_s;

namespace weir::capture {

/// The bytes of a file or pipe, inflated if they are gzip.
class Input {
 public:
  /// Adds what it reads from the file to `consumed`. Throws Error.
  Input(const std::string& path, int stop_fd, std::atomic<uint64_t>& consumed);
  ~Input();

  /// At least one byte, or none at the end. Throws Error.
  size_t read(MutableBytes into);

  /// What was wrong with the compression, once read() has returned zero; empty if nothing.
  const std::string& fault() const { return fault_; }
  bool was_stopped() const { return stopped_; }

 private:
  size_t read_raw(MutableBytes into);
  size_t inflate_into(MutableBytes into);

  std::string path_;
  FileDescriptor file_;
  int stop_fd_;
  std::atomic<uint64_t>& consumed_;
  std::vector<uint8_t> raw_;
  Bytes unread_;  ///< of raw_
  std::unique_ptr<z_stream_s> gzip_;
  bool between_members_ = false;
  bool stopped_ = false;
  std::string fault_;
};

}  // namespace weir::capture
