#pragma once

#include <gmock/gmock.h>

#include "random_filter.h"
#include "support/files.h"
#include "weir/archive/query.h"
#include "weir/archive/writer.h"

namespace weir::event {
void PrintTo(const FlowRecord& record, std::ostream* out);
}

namespace weir::archive {

inline constexpr int64_t kSampleStartMs = 1'714'978'800'000;  // 2024-05-06T07:00:00Z

/// Flows of both families in which every field varies, spread over `span_ms` from kSampleStartMs.
Records sample_flows(size_t count, uint64_t seed, int64_t span_ms = 600'000);

Address ip_of(std::string_view text);
event::FlowRecord contact(std::string_view from, std::string_view to, uint16_t port, int64_t after_ms);
Records sorted(Records records);

/// An archive in a temporary folder.
struct Scratch {
  test::TempDir folder;
  Settings settings{.directory = folder.path() / "archive"};
  CounterRegistry counters;

  void write(const Records& records);
  /// Sorted.
  Records read(std::string_view filter = "", Explanation* explanation = nullptr) const;
  uint64_t count(std::string_view filter = "", Table table = Table::flows) const;
  /// The files with that extension, sorted.
  std::vector<std::string> files(std::string_view extension) const;
};

void flip_byte(const std::string& path, uint64_t offset);

}  // namespace weir::archive
