#include <fmt/format.h>

#include "bitstream/streams.h"
#include "experiments.h"
#include "weir/base/error.h"
#include "weir/base/file.h"

int main(int argc, char** argv) try {
  using namespace weir::bench;
  if (argc < 4) throw weir::Error("usage: bitstream_bench CAPTURES DATA-FOLDER EXPERIMENT...");
  const Corpus corpus(argv[1]);
  const std::string folder = argv[2];
  for (const std::string_view name : std::span(argv + 3, argc - 3)) {
    if (name == "screening") {
      screening(corpus);
    } else if (name == "speed") {
      matching_speed(corpus);
    } else if (name == "monitor") {
      monitor_cost(corpus);
    } else if (name == "purity") {
      purity(corpus);
    } else if (name == "fields") {
      field_boundaries(corpus, folder);
    } else if (name == "sync") {
      sync_recovery();
    } else if (name == "inputs") {
      write_capture(folder + "/bits-mix.pcap", corpus.mix({"ARP", "ICMP", "TCP"}, 10'000).frames);
      weir::replace_file(folder + "/bits-stream.bin",
                         weir::as_text(weir::test::generate_stream({.frames = 60'000}).bytes));
    } else {
      throw weir::Error(fmt::format("no experiment is called {}", name));
    }
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
