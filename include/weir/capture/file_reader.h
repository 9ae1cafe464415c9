#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "weir/base/frame.h"
#include "weir/base/function_ref.h"

namespace weir::capture {

/// Consecutive frames and the bytes they point into. Reuse one: it is sized to stay in the CPU's cache.
struct Batch {
  std::vector<Frame> frames;
  std::vector<uint8_t> storage;
};

/// Reads pcap and pcapng, plain or gzip-compressed, from files, directories and standard input.
/// Interfaces of one pcapng file may differ in link type, snap length and time resolution.
class FileReader {
 public:
  struct Options {
    /// A BPF expression. Frames keep the numbers that they have without it.
    std::string filter;
    /// Told of a file that is cut short or damaged, and of one in a directory that is no capture.
    std::function<void(const std::string& message)> on_warning;
    /// Told of each link type when a frame of it is first read.
    std::function<void(const std::string& path, LinkType link)> on_link_type;
    /// A read that waits on a pipe ends the input when this descriptor becomes readable.
    int stop_fd = -1;
  };

  /// "-" is standard input. A directory stands for all files below it, in natural order (x2 before x10).
  /// Throws Error if a path is missing.
  FileReader(const std::vector<std::string>& paths, Options options);
  ~FileReader();

  /// Overwrites `batch` with at least one frame, or returns false at the end.
  /// Throws Error for a named file that is no capture, a failed read or a bad filter.
  bool read(Batch& batch);

  /// Whether read() may wait for a writer: some input is a pipe.
  bool may_wait() const;
  /// From 0 to 1, by bytes of the files; 0 if may_wait(). Thread-safe.
  double progress() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// Calls `take` for each frame of a path, as FileReader reads it.
void for_each_frame(const std::string& path, FunctionRef<void(const Frame&)> take,
                    FileReader::Options options = {});

/// Throws Error unless `expression` is a BPF filter for Ethernet.
void check_filter(const std::string& expression);

/// "IEEE802_11 (105)", or the number alone if it has no name.
std::string link_type_name(LinkType link);

}  // namespace weir::capture
