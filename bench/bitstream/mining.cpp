#include <fmt/format.h>

#include <cstdio>
#include <set>

#include "bitstream/streams.h"
#include "experiments.h"
#include "weir/base/error.h"
#include "weir/base/text.h"
#include "weir/bitstream/miner.h"

namespace weir::bench {
namespace {

using bitstream::Head;

struct Mined {
  std::vector<uint32_t> kinds;  ///< of each frame
  bitstream::Findings findings;
};

Mined mine(const Frames& frames) {
  bitstream::FrameSample sample;
  for (const auto& frame : frames) sample.add(frame, frame.size());
  bitstream::MineOptions options;
  options.sequences = 0;
  bitstream::Miner miner(sample.heads(), options);
  Mined mined;
  for (const auto& frame : frames) mined.kinds.push_back(miner.count(Head(frame, frame.size(), 0)));
  mined.findings = miner.findings();
  return mined;
}

void print_purity(const Corpus& corpus, const std::vector<std::string>& protocols, size_t each) {
  const Corpus::Mix mix = corpus.mix(protocols, each);
  const Mined mined = mine(mix.frames);
  std::vector<std::vector<double>> table(mined.findings.kinds.size() + 1,
                                         std::vector<double>(protocols.size()));
  for (size_t i = 0; i < mix.frames.size(); ++i) ++table[mined.kinds[i]][mix.labels[i]];
  // A frame of no kind counts as wrong.
  std::vector<double> right(protocols.size());
  double all_right = 0;
  for (size_t kind = 1; kind < table.size(); ++kind) {
    const auto most = std::max_element(table[kind].begin(), table[kind].end());
    right[most - table[kind].begin()] += *most;
    all_right += *most;
  }
  std::vector<std::string> parts;
  for (size_t i = 0; i < protocols.size(); ++i) {
    const size_t count = std::count(mix.labels.begin(), mix.labels.end(), i);
    parts.push_back(fmt::format("{} {} ({:.1f}%)", count, protocols[i], 100 * right[i] / count));
  }
  fmt::print("| {} | {} | {:.1f}% |\n", fmt::join(parts, ", "), table.size() - 1,
             100 * all_right / mix.frames.size());
}

/// Where tshark's fields begin and end in one frame, and the bytes of the protocol under test.
struct Dissection {
  std::set<size_t> boundaries;
  size_t begin = 0;
  size_t end = 0;
};

std::string_view attribute(std::string_view line, std::string_view name) {
  const size_t at = line.find(fmt::format(" {}=\"", name));
  if (at == std::string_view::npos) return {};
  line.remove_prefix(at + name.size() + 3);
  return line.substr(0, line.find('"'));
}

std::vector<Dissection> dissect(const std::string& path, const Frames& frames,
                                const std::vector<std::string_view>& layers) {
  const std::string command = fmt::format(
      "tshark -n -r '{}' -T pdml -o tcp.desegment_tcp_streams:false -o tcp.analyze_sequence_numbers:false "
      "-J 'eth ip tcp udp {}' 2>/dev/null",
      path, fmt::join(layers, " "));
  FILE* pipe = ::popen(command.c_str(), "r");
  if (pipe == nullptr) throw_errno("cannot run tshark");
  std::vector<Dissection> all;
  char* buffer = nullptr;
  for (size_t capacity = 0; ::getline(&buffer, &capacity, pipe) > 0;) {
    const std::string_view line = trim(buffer);
    if (line == "<packet>") all.emplace_back();
    const size_t at = parse_number<size_t>(attribute(line, "pos")).value_or(0);
    const size_t size = parse_number<size_t>(attribute(line, "size")).value_or(0);
    if (size == 0 || all.empty() || all.size() > frames.size()) continue;
    Dissection& dissection = all.back();
    const Bytes frame = frames[all.size() - 1];
    if (line.starts_with("<proto") &&
        std::find(layers.begin(), layers.end(), attribute(line, "name")) != layers.end()) {
      if (dissection.end == 0) dissection.begin = at;
      dissection.end = std::max(dissection.end, at + size);
    }
    // Parts of a byte are left out, and so are fields whose position is in reassembled data.
    if (attribute(line, "hide") == "yes" || !attribute(line, "unmaskedvalue").empty() ||
        at + size > frame.size() || attribute(line, "value") != to_hex(frame.subspan(at, size))) {
      continue;
    }
    dissection.boundaries.insert({at, at + size});
  }
  std::free(buffer);
  if (::pclose(pipe) != 0 || all.size() != frames.size()) throw Error("tshark failed on " + path);
  return all;
}

struct Score {
  void add(bool proposed, bool real) {
    hits += proposed && real;
    proposals += proposed;
    reals += real;
  }
  std::string text() const {
    return fmt::format("{:.0f}% / {:.0f}%", 100 * hits / proposals, 100 * hits / reals);
  }

  double hits = 0;
  double proposals = 0;
  double reals = 0;
};

}  // namespace

void purity(const Corpus& corpus) {
  fmt::print("\n| frames (share in a kind of their own protocol) | kinds | purity |\n|---|--:|--:|\n");
  print_purity(corpus, {"ARP", "ICMP", "TCP"}, 10'000);
  print_purity(corpus, {"ARP", "ICMP", "TCP"}, 0);
  print_purity(corpus, {"ARP", "ICMP", "TCP"}, 40);
  print_purity(corpus, {"ARP", "ICMP", "TCP", "UDP"}, 2000);
  print_purity(corpus, {"Modbus", "DNP3", "NTP"}, 2000);
}

void field_boundaries(const Corpus& corpus, const std::string& folder) {
  const std::vector<std::pair<std::string, std::vector<std::string_view>>> protocols = {
      {"ARP", {"arp"}},   {"ICMP", {"icmp"}}, {"TCP", {"tcp"}}, {"Modbus", {"mbtcp", "modbus"}},
      {"DNP3", {"dnp3"}}, {"NTP", {"ntp"}}};
  fmt::print(
      "\nPrecision / recall:\n\n| | frames | all headers | its own header | every second byte, all headers "
      "|\n|---|--:|--:|--:|--:|\n");
  for (const auto& [name, layers] : protocols) {
    Frames frames = corpus.frames.at(name);
    frames.resize(std::min<size_t>(frames.size(), 3000));
    const std::string path = fmt::format("{}/bits-{}.pcap", folder, to_lower(name));
    write_capture(path, frames);
    const std::vector<Dissection> truth = dissect(path, frames, layers);
    const Mined mined = mine(frames);
    Score whole;
    Score own;
    Score blind;
    for (size_t i = 0; i < frames.size(); ++i) {
      std::set<size_t> proposed;
      if (mined.kinds[i] != 0) {
        for (const auto& field : mined.findings.kinds[mined.kinds[i] - 1].fields)
          proposed.insert((field.offset + field.length) / 8);
      }
      for (size_t at = 1; at < std::min(truth[i].end, Head::kBytes); ++at) {
        const bool real = truth[i].boundaries.contains(at);
        whole.add(proposed.contains(at), real);
        blind.add(at % 2 == 0, real);
        if (at >= truth[i].begin) own.add(proposed.contains(at), real);
      }
    }
    fmt::print("| {} | {} | {} | {} | {} |\n", name, frames.size(), whole.text(), own.text(), blind.text());
  }
}

void sync_recovery() {
  using Recipe = test::StreamRecipe;
  const std::vector<std::pair<std::string_view, Recipe>> cases = {
      {"noise between frames", {}},
      {"no header, any length", {.header = false}},
      {"zeros between frames", {.fill = Recipe::Fill::zeros}},
      {"text payloads", {.text_payload = true}},
      {"1,115-byte frames", {.frames = 2000, .least_payload = 1108, .most_payload = 1108}},
      {"1 bit error in 100", {.bit_error_rate = 1e-2}},
      {"1010 between frames", {.sync = 0xFAF320, .sync_bits = 24, .fill = Recipe::Fill::alternating}},
      {"noise between frames", {.sync = 0xEB90, .sync_bits = 16}},
      {"zeros between frames", {.sync = 0xEB90, .sync_bits = 16, .fill = Recipe::Fill::zeros}},
      {"no header, one length",
       {.sync = 0x2DD4, .sync_bits = 16, .least_payload = 40, .most_payload = 40, .header = false}},
      {"no header, any length", {.sync = 0x2DD4, .sync_bits = 16, .header = false}},
      {"no header, any length", {.sync = 0x1F35, .sync_bits = 13, .header = false}},
      {"noise between frames", {.sync = 0x7E, .sync_bits = 8}},
  };
  fmt::print(
      "\n| sync word | stream | found | starts recovered | cuts that are right |\n|---|---|---|--:|--:|\n");
  for (auto [name, recipe] : cases) {
    if (recipe.most_payload < 1000) recipe.frames = 20'000;
    bitstream::Pattern word;
    word.push(recipe.sync, recipe.sync_bits);
    const test::Recovery recovery = test::recover_frames(test::generate_stream(recipe));
    fmt::print("| {} | {} | {} | {:.2f}% | {:.2f}% |\n", word.text(), name,
               recovery.word == word ? "the same"
               : recovery.word       ? recovery.word->text()
                                     : "none",
               100 * recovery.recall, 100 * recovery.precision);
  }
}

}  // namespace weir::bench
