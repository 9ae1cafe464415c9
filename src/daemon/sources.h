#pragma once

#include "weir/daemon/config.h"

namespace weir::daemon {

enum class Mode : uint8_t { file, passive, bridge, nfqueue };

/// Where traffic comes from.
struct Sources {
  Mode mode = Mode::file;
  std::vector<std::string> names;       ///< as they were given
  std::vector<std::string> interfaces;  ///< by Frame::interface
  uint16_t first_queue = 0;
  size_t workers = 1;

  /// Throws UsageError if the config names none, or ones that do not go together.
  static Sources of(const Config& config, const std::vector<std::string>& captures);

  bool is_inline() const { return mode == Mode::bridge || mode == Mode::nfqueue; }
  std::string_view mode_name() const;
  /// One for each worker, unless these are files. Throws Error.
  capture::Ports open(const capture::Context& context) const;
};

}  // namespace weir::daemon
