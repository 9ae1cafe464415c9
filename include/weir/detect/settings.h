#pragma once

#include <cstdint>

#include "weir/base/bytes.h"

namespace weir {
class SettingTable;
}

namespace weir::detect {

struct Settings {
  uint64_t stream_window = 4 * kKiB;
  uint64_t body_window = 32 * kKiB;
  uint32_t step_limit = 3000;
  uint32_t pcre_match_limit = 100'000;
  uint32_t alerts_per_packet = 64;
  bool prefilter = true;  ///< off, every rule is tried on everything: the reference for the tests
  bool profile = false;   ///< --profile-rules
  // The engine sets these two.
  bool is_inline = false;      ///< verdicts are obeyed
  bool stream_inline = false;  ///< no inspection waits for more data

  void declare(SettingTable& table);
};

}  // namespace weir::detect
