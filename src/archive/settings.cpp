#include "weir/archive/settings.h"

#include "format.h"

namespace weir::archive {

void Settings::declare(SettingTable& table) {
  table.flag("archive.enabled", enabled, "Keep every flow and alert for `weir query`.");
  table.text("archive.directory", directory,
             "Where the archive is. If empty: /var/lib/weir/archive, or LOGDIR/archive when reading files.");
  table.choice("archive.codec", codec, {"lzo", "lz4", "zstd"}, "How new blocks are compressed.");
  table.choice("archive.bitmaps", bitmaps, {"compax", "compax2"}, "How new indexes are encoded.");
  table.flag("archive.olsh", olsh, "Put like flows side by side, for a smaller archive and faster queries.");
  table.number("archive.segment-rows", segment_rows, 1024, kMostSegmentRows,
               "The most rows that are held in memory, reordered and indexed together.");
  table.duration("archive.segment-age", segment_age,
                 "The longest that a row waits to be reordered and indexed.");
  table.duration(
      "archive.flush-interval", flush_interval,
      "The longest that a row waits to reach the journal, where queries see it and a crash spares it.");
  table.size("archive.queue-size", queue_size,
             "Memory for live records that wait for the disk. More are dropped and counted.", 64 * kKiB);
  table.duration("archive.max-age", max_age,
                 "Delete segments this long after they were written; 0 for never.");
  table.size("archive.max-size", max_size,
             "Delete the oldest segments to stay under this size; 0 for no limit.");
}

}  // namespace weir::archive
