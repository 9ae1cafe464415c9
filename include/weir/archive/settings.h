#pragma once

#include <string>

#include "weir/base/bytes.h"
#include "weir/base/settings.h"

namespace weir::archive {

/// Where a daemon keeps its archive, and where queries look, unless told otherwise.
inline constexpr std::string_view kDefaultDirectory = "/var/lib/weir/archive";

// The numbers of both are stored in segments.
enum class Codec : uint8_t { lzo, lz4, zstd };
enum class BitmapCode : uint8_t { compax, compax2 };

struct Settings {
  bool enabled = true;
  std::string directory;  ///< if empty, the caller fills in kDefaultDirectory or LOGDIR/archive
  Codec codec = Codec::lz4;
  BitmapCode bitmaps = BitmapCode::compax2;
  bool olsh = true;
  uint32_t segment_rows = 131072;
  Duration segment_age = std::chrono::minutes(5);
  Duration flush_interval = std::chrono::seconds(1);
  uint64_t queue_size = 16 * kMiB;
  Duration max_age = std::chrono::days(30);
  uint64_t max_size = 20 * kGiB;

  void declare(SettingTable& table);
};

}  // namespace weir::archive
