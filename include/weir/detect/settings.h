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
  bool profile = false;    ///< --profile-rules
  bool is_inline = false;  ///< set by the engine

  void declare(SettingTable& table);
};

}  // namespace weir::detect
