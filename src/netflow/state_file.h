#pragma once

#include "weir/netflow/collector.h"

namespace weir::netflow {

/// Keeps a decoder's state in a file. Trouble with the file is reported, and collecting goes on without it.
class StateFile {
 public:
  /// Restores `decoder`. With an empty path it does nothing.
  StateFile(std::string path, Decoder& decoder, Report report);

  void save(bool waiting);

 private:
  std::string path_;
  Decoder& decoder_;
  Report report_;
  bool failing_ = false;
};

}  // namespace weir::netflow
