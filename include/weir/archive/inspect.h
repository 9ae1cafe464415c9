#pragma once

#include "weir/archive/query.h"

namespace weir::archive {

struct TableInfo {
  uint64_t rows = 0;
  uint64_t journal_rows = 0;  ///< those of `rows` that are not in a sealed segment yet
  uint64_t segments = 0;
  uint64_t partitions = 0;
  uint64_t blocks = 0;
  uint64_t bytes = 0;
  uint64_t index_bytes = 0;  ///< the share of `bytes`
  int64_t first_ms = 0;
  int64_t last_ms = 0;
};

struct Inspection {
  TableInfo flows;
  TableInfo alerts;
  std::vector<std::string> damage;
};

/// Reads each segment's directory.
Inspection describe(const Archive& archive);
/// Also reads and decodes every block, and holds every bitmap against its column.
Inspection verify(const Archive& archive, FunctionRef<void(uint64_t done, uint64_t total)> progress = {});

}  // namespace weir::archive
