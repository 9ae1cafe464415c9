#include "weir/archive/inspect.h"

#include <set>

#include "block.h"
#include "compax.h"

namespace weir::archive {
namespace {

template <typename Check>
bool passes_check(Explanation& found, Check check) {
  try {
    check();
    return true;
  } catch (const Damage& damage) {
    found.damage.emplace_back(damage.what());
    return false;
  }
}

void add_segment(TableInfo& info, const Segment& segment) {
  const SegmentHeader& header = segment.header();
  const SegmentDirectory& directory = segment.directory();
  info.first_ms = info.rows == 0 ? header.first_ms : std::min(info.first_ms, header.first_ms);
  info.last_ms = std::max(info.last_ms, header.last_ms);
  info.rows += header.rows;
  info.blocks += block_count(header.rows);
  info.bytes += header.size;
  if (segment.part().journal) {
    info.journal_rows += header.rows;
  } else {
    ++info.segments;
  }
  if (directory.indexed) {
    info.index_bytes +=
        directory.indexes.back().offset + directory.indexes.back().size - directory.chunk_offsets.back();
  }
}

class SegmentCheck {
 public:
  SegmentCheck(Segment& segment, Explanation& found)
      : segment_(segment), directory_(segment.directory()), found_(found) {}

  void run() {
    passes_check(found_, [this] { segment_.check_spare_directory(); });
    for (const Column column : kColumns) {
      if (directory_.shapes[column].varying != 0 || column == Column::start) check_column(column);
    }
    AlertDetails details(segment_);
    uint32_t row = 0;
    for (const PageEntry& page : directory_.pages) {
      Alert alert;
      passes_check(found_, [&] { details.read(row, alert); });
      row += page.rows;
    }
  }

 private:
  void check_column(Column column) {
    std::vector<uint64_t> values;
    for (uint32_t number = 0; number < block_count(segment_.rows()); ++number) {
      block_.open_whole(segment_, number);
      passes_check(found_, [&] {
        const Block::Values read = block_.values(column);
        values.insert(values.end(), read.begin(), read.end());
      });
    }
    if (!directory_.indexed) return;
    if (column == Column::start) {
      check_index(0, values, [this](uint64_t start) { return directory_.time_slice(start); });
    }
    for (unsigned byte = 0; byte < 8 && is_indexed(column); ++byte) {
      if (!directory_.shapes[column].varies(byte)) continue;
      check_index(directory_.index_number(column, byte), values,
                  [byte](uint64_t v) { return byte_of(v, byte); });
    }
  }

  /// Builds the index again, and compares. If a block was damaged, only the checksums can be tested.
  template <typename ByteOf>
  void check_index(size_t number, const std::vector<uint64_t>& values, ByteOf byte_of_value) {
    if (!passes_check(found_, [&] { segment_.read_index(number); })) return;
    Buffer plane(values.size());
    std::transform(values.begin(), values.end(), plane.begin(), byte_of_value);
    IndexBuilder<Compax2> builder;
    builder.append(plane);
    for (unsigned value = 0; value < 256; ++value) {
      passes_check(found_, [&] {
        const Bitmap stored = segment_.read_bitmap(number, value);
        const Bitmap built = builder.finish(value);
        // An OR with nothing turns COMPAX into COMPAX2.
        if (values.size() == segment_.rows() && stored != built && bitmap_or<Compax2>(stored, {}) != built) {
          segment_.fail(segment_.name_index(number), "does not agree with its column");
        }
      });
    }
  }

  Segment& segment_;
  const SegmentDirectory& directory_;
  Explanation& found_;
  Block block_;
};

Inspection inspect_segments(const Archive& archive, FunctionRef<void(Segment&, Explanation&)> check) {
  Inspection inspection;
  Explanation found{.damage = archive.damage()};
  for (const Table table : {Table::flows, Table::alerts}) {
    TableInfo& info = table == Table::flows ? inspection.flows : inspection.alerts;
    std::set<std::string> partitions;
    for (const Part& part : archive.parts(table)) {
      passes_check(found, [&] {
        const auto segment = Segment::open(part, found);
        if (!segment) return;
        add_segment(info, *segment);
        if (!part.journal) partitions.insert(part.path.substr(0, part.path.rfind('/')));
        if (check) check(*segment, found);
      });
    }
    info.partitions = partitions.size();
  }
  inspection.damage = std::move(found.damage);
  return inspection;
}

}  // namespace

Inspection describe(const Archive& archive) { return inspect_segments(archive, {}); }

Inspection verify(const Archive& archive, FunctionRef<void(uint64_t done, uint64_t total)> progress) {
  const uint64_t total = archive.parts(Table::flows).size() + archive.parts(Table::alerts).size();
  uint64_t done = 0;
  return inspect_segments(archive, [&](Segment& segment, Explanation& found) {
    SegmentCheck(segment, found).run();
    if (progress) progress(++done, total);
  });
}

}  // namespace weir::archive
