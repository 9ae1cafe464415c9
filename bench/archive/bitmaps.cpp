// The paper's tables 5 and 6 and figure 13: the same indexes in each code, and lookups of whole addresses.
#include <fmt/core.h>
#include <roaring/roaring.h>

#include <random>

#include "bench.h"
#include "block.h"
#include "compax.h"
#include "wah.h"

namespace weir::archive {
namespace {

constexpr size_t kLookups = 100;
constexpr size_t kAddressPlanes = 4;

/// A segment's indexed planes. The first four are the low bytes of the source address.
using IndexedPlanes = std::vector<Buffer>;

IndexedPlanes indexed_planes(Segment& segment) {
  const SegmentDirectory& directory = segment.directory();
  std::vector<std::pair<Column, unsigned>> places;
  for (unsigned byte = 0; byte < kAddressPlanes; ++byte) places.emplace_back(Column::source_low, byte);
  for (const Column column : kColumns) {
    for (unsigned byte = column == Column::source_low ? kAddressPlanes : 0; byte < 8; ++byte) {
      if (is_indexed(column) && directory.shapes[column].varies(byte)) places.emplace_back(column, byte);
    }
  }
  IndexedPlanes planes(places.size() + 1);
  Block block;
  for (uint32_t number = 0; number < block_count(segment.rows()); ++number) {
    block.open_whole(segment, number);
    for (size_t i = 0; i < places.size(); ++i) {
      for (const uint64_t value : block.values(places[i].first))
        planes[i].push_back(byte_of(value, places[i].second));
    }
    for (const uint64_t start : block.values(Column::start))
      planes.back().push_back(directory.time_slice(start));
  }
  return planes;
}

template <typename Code>
struct WordIndex {
  std::array<Bitmap, 256> bitmaps;

  explicit WordIndex(Bytes plane) {
    IndexBuilder<Code> builder;
    builder.append(plane);
    for (unsigned value = 0; value < 256; ++value) bitmaps[value] = builder.finish(value);
  }
  size_t bytes(uint8_t value) const { return 4 * bitmaps[value].size(); }

  static uint64_t look_up(std::span<const WordIndex> planes, uint32_t address) {
    Bitmap rows =
        bitmap_and<Code>(planes[0].bitmaps[byte_of(address, 0)], planes[1].bitmaps[byte_of(address, 1)]);
    for (unsigned byte = 2; byte < kAddressPlanes; ++byte) {
      rows = bitmap_and<Code>(rows, planes[byte].bitmaps[byte_of(address, byte)]);
    }
    return bitmap_count<Code>(rows);
  }
};

struct RoaringIndex {
  struct Free {
    void operator()(roaring_bitmap_t* bitmap) const { roaring_bitmap_free(bitmap); }
  };
  using Roaring = std::unique_ptr<roaring_bitmap_t, Free>;

  std::array<Roaring, 256> bitmaps;

  explicit RoaringIndex(Bytes plane) {
    std::array<std::vector<uint32_t>, 256> rows;
    for (uint32_t row = 0; row < plane.size(); ++row) rows[plane[row]].push_back(row);
    for (unsigned value = 0; value < 256; ++value) {
      bitmaps[value].reset(roaring_bitmap_of_ptr(rows[value].size(), rows[value].data()));
      roaring_bitmap_run_optimize(bitmaps[value].get());
    }
  }
  size_t bytes(uint8_t value) const {
    const roaring_bitmap_t* bitmap = bitmaps[value].get();
    return roaring_bitmap_is_empty(bitmap) ? 0 : roaring_bitmap_portable_size_in_bytes(bitmap);
  }

  static uint64_t look_up(std::span<const RoaringIndex> planes, uint32_t address) {
    const auto of_byte = [&](unsigned byte) { return planes[byte].bitmaps[byte_of(address, byte)].get(); };
    const Roaring rows(roaring_bitmap_and(of_byte(0), of_byte(1)));
    for (unsigned byte = 2; byte < kAddressPlanes; ++byte)
      roaring_bitmap_and_inplace(rows.get(), of_byte(byte));
    return roaring_bitmap_get_cardinality(rows.get());
  }
};

struct Score {
  std::string_view code;
  uint64_t bytes = 0;
  double build_seconds = 0;
  double lookup_seconds = 0;
  uint64_t rows_found = 0;
};

template <typename Index>
void add_score(Score& score, const IndexedPlanes& planes, const std::vector<uint32_t>& addresses) {
  std::vector<Index> indexes;
  indexes.reserve(planes.size());
  score.build_seconds += seconds_for([&] {
    for (const Buffer& plane : planes) indexes.emplace_back(plane);
  });
  for (const Index& index : indexes) {
    for (unsigned value = 0; value < 256; ++value) score.bytes += index.bytes(value);
  }
  score.lookup_seconds += seconds_for([&] {
    for (const uint32_t address : addresses) score.rows_found += Index::look_up(indexes, address);
  });
}

/// Distinct sources, drawn evenly: the same ones whatever the order of the rows.
std::vector<uint32_t> draw_sources(const Archive& archive) {
  const std::vector<Group> sources = Query(archive, Table::flows, {}).groups({parse_keys("srcip")});
  std::mt19937_64 random(1);
  std::vector<uint32_t> addresses(kLookups);
  for (uint32_t& address : addresses) address = sources.at(random() % sources.size()).values[0].v4_value();
  return addresses;
}

}  // namespace

void compare_bitmaps(const Archive& archive, std::string_view label) {
  const std::vector<uint32_t> addresses = draw_sources(archive);
  std::array<Score, 5> scores{{{"WAH"}, {"PLWAH"}, {"COMPAX"}, {"COMPAX2"}, {"CRoaring"}}};
  double rows = 0;
  for (const Part& part : archive.parts(Table::flows)) {
    Explanation unused;
    const IndexedPlanes planes = indexed_planes(*Segment::open(part, unused));
    rows += planes[0].size();
    add_score<WordIndex<Wah>>(scores[0], planes, addresses);
    add_score<WordIndex<Plwah>>(scores[1], planes, addresses);
    add_score<WordIndex<Compax>>(scores[2], planes, addresses);
    add_score<WordIndex<Compax2>>(scores[3], planes, addresses);
    add_score<RoaringIndex>(scores[4], planes, addresses);
  }
  for (const Score& score : scores) {
    if (score.rows_found != scores.back().rows_found)
      throw Error(fmt::format("{} found other rows", score.code));
    fmt::print("| {} | {} | {:.1f} | {:.0f} | {:.0f} |\n", label, score.code, score.bytes / rows,
               1e9 * score.build_seconds / rows, 1e6 * score.lookup_seconds / kLookups);
  }
}

}  // namespace weir::archive
