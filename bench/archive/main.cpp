// The parts of the archive's benchmark that the weir command cannot do. `run` puts them together.
#include <fmt/core.h>
#include <pcap/pcap.h>
#include <sys/resource.h>

#include "bench.h"
#include "nfdump_peer.h"
#include "random_filter.h"
#include "weir/archive/trace.h"
#include "weir/archive/writer.h"
#include "weir/base/text.h"
#include "weir/netflow/decoder.h"

namespace weir::archive {
namespace {

/// Ethernet, IPv4 and UDP, as the generator writes them.
constexpr size_t kHeadersSize = 14 + 20 + 8;
/// Larger answers would mostly time nfdump's printing.
constexpr uint64_t kMostRowsCompared = 100'000;

void for_each_datagram(const std::string& capture, FunctionRef<void(Bytes, Timestamp)> take) {
  std::array<char, PCAP_ERRBUF_SIZE> error{};
  const std::unique_ptr<pcap_t, void (*)(pcap_t*)> file(pcap_open_offline(capture.c_str(), error.data()),
                                                        pcap_close);
  if (!file) throw Error(error.data());
  pcap_pkthdr header{};
  while (const uint8_t* frame = pcap_next(file.get(), &header)) {
    if (header.caplen <= kHeadersSize) continue;
    take(Bytes(frame, header.caplen).subspan(kHeadersSize),
         Timestamp(std::chrono::seconds(header.ts.tv_sec)));
  }
}

void replay_to_nfcapd(const std::string& capture, const std::string& folder) {
  Nfcapd nfcapd(folder);
  for_each_datagram(capture, [&nfcapd](Bytes datagram, Timestamp) { nfcapd.send(datagram); });
}

/// Prints millions of flows a second and the peak of resident memory in MB. Decoding NetFlow is part of both.
void ingest(const std::string& capture, const std::string& folder, std::span<const std::string> assignments) {
  Settings settings{.directory = folder};
  SettingTable table;
  settings.declare(table);
  for (const std::string& text : assignments) table.set(split(text, '=').front(), split(text, '=').back());
  CounterRegistry counters;
  const double seconds = seconds_for([&] {
    Writer writer(settings, Source::file, counters);
    netflow::Decoder decoder({}, counters);
    Records records;
    for_each_datagram(capture, [&](Bytes datagram, Timestamp time) {
      records.clear();
      decoder.decode({Address::v4(0x7f000001), 2055}, datagram, time, records);
      writer.append(records);
    });
    writer.close();
  });
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  fmt::print("{:.2f} | {:.0f}", counters.value("archive.flows") / seconds / 1e6, usage.ru_maxrss / 1000.0);
}

Records read_flows(const Archive& archive, uint64_t limit) {
  Records records;
  Query(archive, Table::flows, {}).flows({.limit = limit}, [&](const auto& record) {
    records.push_back(record);
  });
  return records;
}

void compare_rows(const Archive& archive, const std::string& folder, uint64_t rounds) {
  const Records sample = read_flows(archive, 100'000);
  std::mt19937_64 random(1);
  uint64_t rows = 0;
  for (uint64_t done = 0; done < rounds;) {
    const std::string filter = random_filter(random, sample, true);
    const uint64_t count = Query(archive, Table::flows, parse_filter(filter)).count();
    // Few of the filters that match nothing are kept, since they say little.
    if (count > kMostRowsCompared || (count == 0 && random() % 8 != 0)) continue;
    const std::vector<std::string> expected = nfdump_rows(folder, filter);
    if (expected.size() != count || archive_rows(archive, filter) != expected) {
      throw Error(fmt::format("other rows than nfdump's ({} for {}): {}", count, expected.size(), filter));
    }
    rows += count;
    ++done;
  }
  fmt::print("{} filters, {} rows", rounds, rows);
}

void time_views(const Archive& archive) {
  const TimeRange span = archive.time_span(Table::flows).value();
  const TimeAxis axis{span.since_ms, (span.until_ms - span.since_ms) / 200 + 1, 200};
  const auto view = [&](std::string_view name, auto ask) {
    Query query(archive, Table::flows, {});
    fmt::print("| {} | {:.0f} |\n", name, 1000 * seconds_for([&] { ask(query); }));
  };
  view("newest 100 rows", [](Query& query) { query.flows(Ordering::newest(100), [](const auto&) {}); });
  view("traffic over time", [&](Query& query) { query.histogram(axis); });
  view("top sources", [](Query& query) { query.groups({parse_keys("srcip"), Measure::bytes, 10, false}); });
  view("top ports", [](Query& query) { query.groups({parse_keys("dstport"), Measure::bytes, 10, false}); });
  view("bitmap picture", [&](Query& query) { query.raster({axis}); });
  view("worm trace", [&](Query&) {
    const Filter probes = parse_filter("dst port 445 and flags 2");
    const Group busiest =
        Query(archive, Table::flows, probes).groups({parse_keys("srcip"), Measure::flows, 1}).at(0);
    trace(archive, {busiest.values[0], probes});
  });
}

bool run_mode(const std::vector<std::string>& words) {
  const auto is = [&words](std::string_view mode, size_t count) {
    return words.size() == count + 1 && words[0] == mode;
  };
  if (words.size() >= 3 && words[0] == "ingest") {
    ingest(words[1], words[2], std::span(words).subspan(3));
  } else if (is("replay", 2)) {
    replay_to_nfcapd(words[1], words[2]);
  } else if (is("export", 2)) {
    Nfcapd(words[2]).send(read_flows(Archive(words[1]), 0));
  } else if (is("rows", 3)) {
    compare_rows(Archive(words[1]), words[2], std::stoull(words[3]));
  } else if (is("bitmaps", 2)) {
    compare_bitmaps(Archive(words[1]), words[2]);
  } else if (is("views", 1)) {
    time_views(Archive(words[1]));
  } else {
    return false;
  }
  return true;
}

}  // namespace
}  // namespace weir::archive

int main(int argc, char** argv) try {
  if (weir::archive::run_mode({argv + 1, argv + argc})) return 0;
  std::fputs(
      "usage: archive_bench replay CAPTURE NFDIR | export ARCHIVE NFDIR | rows ARCHIVE NFDIR COUNT |\n"
      "                     bitmaps ARCHIVE LABEL | views ARCHIVE | ingest CAPTURE ARCHIVE [KEY=VALUE...]\n",
      stderr);
  return 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "archive_bench: %s\n", error.what());
  return 1;
}
