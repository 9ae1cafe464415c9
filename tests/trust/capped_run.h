#pragma once

#include <sys/types.h>

#include <cstdio>
#include <string>
#include <vector>

#include "weir/base/frame.h"

namespace weir::test {

/// The program in $WEIR, under caps on its CPU time and memory that only a hang or a leak reaches.
class CappedRun {
 public:
  /// What it prints goes to the file `said` in `folder`, where it runs.
  CappedRun(const std::string& folder, const std::vector<std::string>& arguments);
  CappedRun(const CappedRun&) = delete;
  CappedRun& operator=(const CappedRun&) = delete;
  ~CappedRun() { finish(); }

  /// Adds an Ethernet frame to the capture on its standard input.
  void send(const Frame& frame);
  /// Waits for it, and returns its exit status; -1 if a signal ended it.
  int finish();
  /// Once it has finished.
  size_t peak_memory() const { return peak_memory_; }

 private:
  pid_t child_ = 0;
  FILE* input_ = nullptr;
  int status_ = -1;
  size_t peak_memory_ = 0;
};

/// What a shell command prints, run in `folder`.
std::string output_of(const std::string& folder, const std::string& command);

}  // namespace weir::test
