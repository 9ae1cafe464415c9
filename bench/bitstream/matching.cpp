#include <fmt/format.h>

#include <random>
#include <set>

#include "baselines.h"
#include "experiments.h"
#include "weir/base/error.h"
#include "weir/bitstream/ac_bmhs_co.h"
#include "weir/bitstream/monitor.h"
#include "weir/bitstream/sample.h"

namespace weir::bench {
namespace {

using bitstream::BitSpan;
using bitstream::Pattern;

std::vector<Pattern> random_patterns(size_t count, unsigned bits) {
  std::mt19937_64 random(bits);
  std::set<uint64_t> values;
  while (values.size() < count) values.insert(random() >> (64 - bits));
  std::vector<Pattern> patterns;
  for (const uint64_t value : values) patterns.emplace_back().push(value, bits);
  return patterns;
}

/// Whether the word lies within what the standards fix in a TCP frame: the type, version, header length and
/// usual service byte; the usual flags; the protocol; and the unused urgent pointer.
bool is_characteristic(uint32_t word, unsigned bits) {
  for (const char* text : {"0x08004500", "0x4000", "0x06", "0x0000"}) {
    const Pattern fixed = bitstream::parse_bits(text);
    for (size_t at = 0; at + bits <= fixed.size(); ++at) {
      if (fixed.words()[0].value << at >> (64 - bits) == word) return true;
    }
  }
  return false;
}

void race(BitSpan stream, size_t count, unsigned bits) {
  std::vector<uint8_t> characters(stream.size());
  for (size_t i = 0; i < stream.size(); ++i) characters[i] = stream[i];
  const std::vector<Pattern> patterns = random_patterns(count, bits);
  const Baselines baselines(patterns);
  const bitstream::AcBmhsCo paper(patterns);
  const bitstream::PatternSet shipped(patterns);

  std::optional<uint64_t> matches;
  const auto cell = [&](auto scan) {
    Baselines::Result result;
    const double seconds = seconds_for([&] { result = scan(); });
    if (matches.value_or(result.matches) != result.matches) throw Error("the algorithms disagree");
    matches = result.matches;
    fmt::print(" {:.2f}", seconds * 1e9 / stream.size());
    if (result.comparisons != 0)
      fmt::print(" ({:.1f})", static_cast<double>(result.comparisons) / stream.size());
    fmt::print(" |");
  };
  fmt::print("| {} | {} |", count, bits);
  cell([&] { return baselines.ac(characters); });
  cell([&] { return baselines.ac_bm(characters); });
  cell([&] { return baselines.ac_bmh(characters); });
  cell([&] {
    Baselines::Result result;
    // In pieces, as `weir bits scan` feeds it, so that its coded text stays in the cache.
    constexpr size_t kPiece = 32 * kKiB;
    for (size_t at = 0; at < stream.size(); at += kPiece) {
      const BitSpan piece(stream.bytes().subspan(at / 8), std::min(kPiece + bits - 1, stream.size() - at));
      result.comparisons += paper.scan(piece, [&](uint32_t, size_t) { ++result.matches; });
    }
    return result;
  });
  cell([&] {
    Baselines::Result result;
    shipped.scan(stream, [&](uint32_t, size_t) { ++result.matches; });
    return result;
  });
  fmt::print("\n");
}

}  // namespace

void screening(const Corpus& corpus) {
  const Frames frames = corpus.mix({"TCP"}, 10'000).frames;
  fmt::print("\n| bits | frequent | screening rate | correct rate |\n|--:|--:|--:|--:|\n");
  for (unsigned bits = 2; bits <= 16; bits += 2) {
    std::vector<Pattern> all(size_t{1} << bits);
    for (uint32_t word = 0; word < all.size(); ++word) all[word].push(word, bits);
    const bitstream::AcBmhsCo matcher(all);
    std::vector<size_t> holders(all.size());
    std::vector<size_t> last_holder(all.size(), SIZE_MAX);
    for (size_t i = 0; i < frames.size(); ++i) {
      const bitstream::Head head(frames[i], 0, 0);
      size_t found = 0;
      matcher.scan(head.bytes(), [&](uint32_t word, size_t /*at*/) {
        holders[word] += std::exchange(last_holder[word], i) != i;
        ++found;
      });
      if (found != head.size * 8 - bits + 1) throw Error("AC-BMHS-CO lost a match");
    }
    double frequent = 0;
    double correct = 0;
    for (uint32_t word = 0; word < all.size(); ++word) {
      if (holders[word] < 0.9 * frames.size()) continue;
      ++frequent;
      correct += is_characteristic(word, bits);
    }
    fmt::print("| {} | {:.0f} | {:.2f}% | {:.0f}% |\n", bits, frequent, 100 - 100 * frequent / all.size(),
               100 * correct / frequent);
  }
}

void matching_speed(const Corpus& corpus) {
  std::vector<uint8_t> stream;
  for (const auto& frame : corpus.mix({"ARP", "ICMP", "TCP"}, 10'000).frames)
    stream.insert(stream.end(), frame.begin(), frame.end());
  fmt::print("\nNanoseconds (and comparisons) for each of {} million bits:\n\n",
             stream.size() * 8 / 1'000'000);
  fmt::print(
      "| patterns | bits | AC | AC-BM | AC-BMH | AC-BMHS-CO | bit-parallel "
      "|\n|--:|--:|--:|--:|--:|--:|--:|\n");
  for (const auto& [count, bits] :
       {std::pair(500U, 16U), {1, 16}, {10, 16}, {100, 16}, {500, 32}, {500, 64}}) {
    race(Bytes(stream), count, bits);
  }
}

void monitor_cost(const Corpus& corpus) {
  constexpr size_t kFrames = 20'000'000;
  const Corpus::Mix mix = corpus.mix({"ARP", "TCP"}, 1024);
  std::array<std::vector<Frame>, 2> by_label;
  for (size_t i = 0; i < mix.frames.size(); ++i) by_label[mix.labels[i]].push_back({mix.frames[i]});

  fmt::print("\n| frames that are not IP | monitor, ns a frame |\n|--:|--:|\n");
  for (const size_t percent : {0, 5, 100}) {
    std::vector<Frame> frames;
    for (size_t i = 0; i < 1000; ++i) frames.push_back(by_label[i % 100 >= percent][i]);
    CounterRegistry counters;
    bitstream::Monitor monitor({});
    bitstream::Tap tap(monitor, counters);
    const double seconds = seconds_for([&] {
      for (size_t round = 0; round < kFrames / frames.size(); ++round) {
        for (Frame& frame : frames) {
          frame.time = from_micros(static_cast<int64_t>(round) * 1000);
          static_cast<void>(tap.observe(frame, frame.bytes[13] == 0));
        }
      }
    });
    fmt::print("| {}% | {:.1f} |\n", percent, seconds * 1e9 / kFrames);
  }
}

}  // namespace weir::bench
