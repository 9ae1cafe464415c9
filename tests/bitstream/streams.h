#pragma once

#include <algorithm>
#include <random>

#include "weir/bitstream/framing.h"

// Generated unframed streams, for tests and benchmarks.
namespace weir::test {

/// Frames of a sync word, a type, a length (unless it is fixed), a counter and a payload, with gaps between.
struct StreamRecipe {
  enum class Fill : uint8_t { noise, zeros, ones, alternating };

  uint64_t sync = 0x1ACFFC1D;
  unsigned sync_bits = 32;
  size_t frames = 2000;
  size_t least_payload = 8;
  size_t most_payload = 100;
  bool header = true;
  bool text_payload = false;
  bool nested_header = false;  ///< two frames in three have a long constant inside
  size_t most_gap = 63;        ///< in bits
  Fill fill = Fill::noise;
  double bit_error_rate = 1e-3;
  uint64_t seed = 1;
};

struct GeneratedStream {
  std::vector<uint8_t> bytes;
  std::vector<uint64_t> starts;
};

inline GeneratedStream generate_stream(const StreamRecipe& recipe) {
  constexpr std::string_view kWords[] = {"temp=", "level ", "ok ",    "pump ", "the ",
                                         "12.5 ", "valve ", "open, ", "0 "};
  std::mt19937_64 random(recipe.seed);
  GeneratedStream stream;
  bitstream::BitString bits;
  for (size_t frame = 0; frame < recipe.frames; ++frame) {
    for (size_t gap = random() % (recipe.most_gap + 1); gap > 0; --gap) {
      const std::array<bool, 4> fills = {random() % 2 != 0, false, true, gap % 2 != 0};
      bits.push(fills[static_cast<size_t>(recipe.fill)]);
    }
    stream.starts.push_back(bits.size());
    bits.push(recipe.sync, recipe.sync_bits);
    const size_t payload = recipe.least_payload + random() % (recipe.most_payload - recipe.least_payload + 1);
    if (recipe.header) {
      bits.push(1 + random() % 3, 8);
      if (recipe.least_payload != recipe.most_payload) bits.push(payload, 8);
      bits.push(frame, 16);
    }
    std::string_view word = recipe.nested_header && frame % 3 != 0 ? "\x91\x5E\x08\x06\xC3\x71\x2B" : "";
    for (size_t i = 0; i < payload; ++i, word.remove_prefix(1)) {
      if (word.empty()) word = kWords[random() % std::size(kWords)];
      bits.push(recipe.text_payload || (recipe.nested_header && frame % 3 != 0 && i < 7) ? word[0] : random(),
                8);
    }
  }
  stream.bytes.assign(bits.span().bytes().begin(), bits.span().bytes().end());
  for (auto errors = static_cast<size_t>(recipe.bit_error_rate * bits.size()); errors > 0; --errors) {
    const size_t at = random() % bits.size();
    stream.bytes[at / 8] ^= 0x80 >> at % 8;
  }
  return stream;
}

struct Recovery {
  std::optional<bitstream::Pattern> word;
  double recall = 0;
  double precision = 0;
};

/// Does what `weir bits mine` does to cut a stream, and compares the starts with the true ones, to the bit.
inline Recovery recover_frames(const GeneratedStream& stream) {
  const auto for_each_chunk = [&](auto take) {
    for (size_t at = 0; at < stream.bytes.size(); at += 64 * kKiB) {
      take(Bytes(stream.bytes).subspan(at, std::min(64 * kKiB, stream.bytes.size() - at)));
    }
  };
  bitstream::StreamSample sample;
  for_each_chunk([&](Bytes chunk) { sample.add(chunk); });
  const std::vector<uint8_t> sampled = sample.bytes();
  Recovery recovery{bitstream::find_sync_word(Bytes(sampled))};
  if (!recovery.word) return recovery;

  const auto framing = bitstream::Framing::learn(Bytes(sampled), *recovery.word);
  bitstream::FrameCutter cutter(framing);
  double cut = 0;
  double right = 0;
  const auto judge = [&](const bitstream::Head& /*head*/, uint64_t start) {
    ++cut;
    right += std::binary_search(stream.starts.begin(), stream.starts.end(), start);
  };
  for_each_chunk([&](Bytes chunk) { cutter.push(chunk, judge); });
  cutter.finish(judge);
  recovery.recall = right / stream.starts.size();
  recovery.precision = right / cut;
  return recovery;
}

}  // namespace weir::test
