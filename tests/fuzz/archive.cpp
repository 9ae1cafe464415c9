// An archive's files. The input is one segment, filed under both tables and as a journal. The fuzz preset
// makes every checksum the same, so that changed bytes reach the decoders behind them.
#include <filesystem>
#include <fstream>

#include "fuzz.h"
#include "support/files.h"
#include "weir/archive/inspect.h"
#include "weir/archive/print.h"
#include "weir/archive/writer.h"
#include "weir/base/file.h"

namespace weir::fuzz {
namespace {

using namespace archive;

std::string seed_segment(Codec codec, uint32_t flows, uint32_t alerts) {
  const test::TempDir folder;
  CounterRegistry counters;
  Writer writer({.directory = folder.path(), .codec = codec}, Source::file, counters);
  for (uint32_t i = 0; i < flows; ++i) {
    const event::FlowRecord record{.first_ms = i / 500,
                                   .last_ms = 9,
                                   .source = Address::v4(i / 300),
                                   .packets = i / 900,
                                   .destination_port = static_cast<uint16_t>(i == 7 ? 445 : 80)};
    writer.append({&record, 1});
  }
  for (uint32_t i = 0; i < alerts; ++i) {
    writer.make_sink()->on_alert({.origin = {.flow_id = i},
                                  .signature = {.sid = i % 2, .message = "message", .text = "rule"},
                                  .evidence = {"payload", as_bytes("evidence"), 0, 1, 2}});
  }
  writer.close();
  return read_file(std::filesystem::directory_iterator(folder.path() / "1970-01-01T00")->path());
}

void ask_everything(const Archive& stored, Table table) {
  Printer printer(Format::csv, [](std::string_view) {});
  const auto print = [&printer](const auto& row) { printer.print(row); };
  const Filter filter = parse_filter("dst port 445 or src net 0.0.0.4/30 and not bpp > 3 or sid 1");
  Query query(stored, table, during(filter, {2, 900}), {.most_held = 100'000});
  query.count();
  query.histogram({0, 2, 5});
  query.groups({parse_keys("ip,dstport")});
  if (table == Table::flows) {
    printer.begin_flows();
    query.flows(Ordering::newest(20), print);
  } else {
    printer.begin_alerts();
    query.alerts({.limit = 20}, print);
  }
}

}  // namespace

std::vector<std::string> seeds() {
  return {seed_segment(Codec::lz4, 4100, 0), seed_segment(Codec::lzo, 1000, 0),
          seed_segment(Codec::zstd, 0, 9), seed_segment(Codec::lz4, 0, 1)};
}

void run(Bytes input) {
  static const test::TempDir folder;
  static const std::filesystem::path segment = [] {
    std::filesystem::create_directory(folder.path() / "1970-01-01T00");
    std::filesystem::create_directory(folder.path() / "journal");
    folder.write("FORMAT", "weir archive 1\n");
    std::filesystem::path path = folder.write("1970-01-01T00/1-0-9.flows", "");
    std::filesystem::create_hard_link(path, folder.path() / "1970-01-01T00/2-0-9.alerts");
    std::filesystem::create_hard_link(path, folder.path() / "journal/3.alerts");
    return path;
  }();
  std::fstream(segment) << as_text(input);
  std::filesystem::resize_file(segment, input.size());

  const Archive stored(folder.path());
  // A few bytes can claim millions of equal rows, which is sound but slow.
  const Inspection claimed = describe(stored);
  if (claimed.flows.rows + claimed.alerts.rows > 50'000) return;
  require(verify(stored).damage.size() >= claimed.damage.size(), "verify finds all that info does");
  for (const Table table : {Table::flows, Table::alerts}) ask_everything(stored, table);
}

}  // namespace weir::fuzz
