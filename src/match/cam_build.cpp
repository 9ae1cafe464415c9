#include <algorithm>
#include <numeric>

#include "cam.h"
#include "dense_filter.h"
#include "rarity.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::match {
namespace {

/// An anchor lies in a literal's last so many bytes, which bounds the history that a scan goes over again.
constexpr size_t kAnchorReach = 64;
/// So few literals all fit the dense filter, which is cheaper than both, and with AVX-512 than either.
constexpr size_t kMostInDenseAlone = 160;
constexpr size_t kMostRows = CamRows::kEntryMask / SampledFilter::kStride;
constexpr size_t kMostFilterWords = size_t{1} << 17;

std::string_view anchor_region(std::string_view text) {
  return text.substr(text.size() - std::min(text.size(), kAnchorReach));
}

Row make_row(std::string_view text, bool nocase) {
  std::array<uint8_t, kAnchorWidth> value{};
  std::array<uint8_t, kAnchorWidth> care{};
  std::memcpy(value.data(), text.data(), text.size());
  const uint8_t size = text.size();
  const uint8_t fold = nocase ? kCaseBit : 0;
  for (uint8_t i = 0; i < kAnchorWidth; ++i) {
    const bool letter = static_cast<uint8_t>((value[i] | kCaseBit) - 'a') < 26;
    care[i] = (i < size ? 0xff : 0) ^ (letter ? fold : 0);
  }
  return {load16(value.data()) & load16(care.data()), load16(care.data())};
}

/// Scores the windows of literals. Bytes that many of the set's literals share count for less: they would
/// enable many rows, and what rules often look for is often there.
class WindowScores {
 public:
  explicit WindowScores(std::span<const Literal> literals) : model_(TrafficModel::get()) {
    size_t bytes = 0;
    for (const Literal& literal : literals) bytes += anchor_region(literal.text).size();
    counts_.resize(std::bit_ceil(std::clamp<size_t>(4 * bytes, 64, 256 * kKiB)));
    shift_ = 32 - std::countr_zero(counts_.size());
    for (const Literal& literal : literals) {
      const Bytes region = as_bytes(anchor_region(literal.text));
      for (size_t i = 0; i + 4 <= region.size(); ++i) {
        uint8_t& count = counts_[slot(load_be<uint32_t>(&region[i]))];
        count += count < 255;
      }
    }
  }

  void read(std::string_view region, const SampledFilter& filter) {
    constexpr std::array<uint8_t, 9> kWeights{16, 16, 13, 11, 9, 7, 6, 5, 4};
    uint32_t recent = 0;
    for (size_t i = 0; i < region.size(); ++i) {
      recent = recent << 8 | static_cast<uint8_t>(region[i]);
      const unsigned shared = i < 3 ? 4 : counts_[slot(recent)];
      sums_[i + 1] = sums_[i] + model_.surprise(recent, i) * kWeights[std::bit_width(shared)];
      if (i < 3) continue;
      const uint32_t word = filter.words[SampledFilter::gram(byte_swap(recent)) >> filter.shift];
      room_[i - 3] = room_beside(count_bits(word));
    }
  }
  uint32_t of(size_t start, size_t width) const { return sums_[start + width] - sums_[start]; }

  /// How empty the sampled filter's word for the four bytes at `start` still is. A crowded word passes
  /// whatever lies around them.
  uint32_t room(size_t start) const { return room_[start]; }
  bool crowded(size_t start, Isa isa) const {
    return room_[start] < room_beside(2 * SampledFilter::bits_per_entry(isa));
  }

 private:
  /// In the units of a score, which are 64 to a bit of surprise.
  static constexpr uint32_t room_beside(uint32_t bits_set) { return 8 * (32 * 32 - bits_set * bits_set); }
  /// std::popcount is a call in code built for any x86-64.
  static uint32_t count_bits(uint32_t word) {
    word -= word >> 1 & 0x55555555;
    word = (word & 0x33333333) + (word >> 2 & 0x33333333);
    return ((word + (word >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
  }
  size_t slot(uint32_t gram) const { return fold_case(gram) * 0x9e3779b1U >> shift_; }

  const TrafficModel& model_;
  std::vector<uint8_t> counts_;
  unsigned shift_ = 0;
  std::array<uint32_t, kAnchorReach + 1> sums_{};
  std::array<uint32_t, kAnchorReach> room_{};
};

class CamBuilder {
 public:
  CamBuilder(const Settings& settings, CamFilter& filter, CamRows& rows)
      : settings_(settings), filter_(filter), rows_(rows) {}

  void build(std::span<const Literal> all) {
    const std::vector<Literal> literals = merge_equal(all);
    WindowScores scores(literals);
    const auto is_short = [](const Literal& literal) {
      return literal.text.size() < SampledFilter::kShortestLiteral;
    };
    const bool dense_alone =
        literals.size() <= kMostInDenseAlone &&
        (settings_.isa == Isa::avx512 || std::any_of(literals.begin(), literals.end(), is_short));
    size_sampled_filter(literals.size());
    rows_.anchors.reserve(literals.size());
    keys_.reserve(SampledFilter::kStride * literals.size());
    for (uint32_t row = 0; row < literals.size(); ++row) {
      const std::string_view region = anchor_region(literals[row].text);
      const size_t width = std::min(region.size(), kAnchorWidth);
      scores.read(region, filter_.sampled);
      const size_t anchor = choose_anchor(scores, region.size());
      add_rows(literals[row], literals[row].text.size() - region.size() + anchor, rows_.owners[row]);
      if (dense_alone || width < SampledFilter::kShortestLiteral ||
          !add_sampled_keys(row, scores, anchor, width)) {
        add_dense_key(row, scores, anchor, width);
      }
    }
    rows_.rests.shrink_to_fit();
    fill_sections();
    fill_tables();
  }

 private:
  struct Key {
    uint32_t row;
    uint8_t offset;  ///< of the candidate's position in the anchor
    uint8_t shape;
  };

  /// Gives each distinct literal an owner, which holds all its ids.
  std::vector<Literal> merge_equal(std::span<const Literal> all) {
    std::vector<Literal> distinct;
    distinct.reserve(all.size());
    rows_.owners.reserve(all.size());
    rows_.more_ids.emplace_back();
    std::vector<uint32_t> slots(std::bit_ceil(2 * all.size() + 1));
    for (const Literal& literal : all) {
      size_t slot = std::hash<std::string_view>{}(literal.text) & (slots.size() - 1);
      for (; slots[slot] != 0; slot = (slot + 1) & (slots.size() - 1)) {
        const Literal& other = distinct[slots[slot] - 1];
        if (other.nocase == literal.nocase && other.text == literal.text) break;
      }
      if (slots[slot] == 0) {
        distinct.push_back(literal);
        slots[slot] = distinct.size();
        rows_.owners.push_back({.length = static_cast<uint32_t>(literal.text.size()), .id = literal.id});
      } else {
        uint32_t& more = rows_.owners[slots[slot] - 1].more_ids;
        rows_.more_ids.push_back({literal.id, more});
        more = rows_.more_ids.size() - 1;
      }
    }
    return distinct;
  }

  void size_sampled_filter(size_t literals) {
    const size_t words = 3 * SampledFilter::kStride * literals / 2;
    filter_.sampled.words.resize(std::bit_ceil(std::clamp<size_t>(words, 1024, kMostFilterWords)));
    filter_.sampled.shift = 32 - std::countr_zero(filter_.sampled.words.size());
  }

  static size_t choose_anchor(const WindowScores& scores, size_t size) {
    uint32_t best = 0;
    for (size_t at = 0; at + kAnchorWidth <= size; ++at) {
      // The middle counts twice: it is in the window of every alignment.
      const uint32_t score = scores.of(at, kAnchorWidth) + scores.of(at + 4, 8) + scores.room(at + 4) +
                             scores.room(at + 5) + scores.room(at + 6) + scores.room(at + 7);
      best = std::max<uint32_t>(best, score * kAnchorReach + at);
    }
    return best % kAnchorReach;
  }

  void add_rows(const Literal& literal, size_t anchor, CamRows::Owner& owner) {
    const size_t size = literal.text.size();
    owner.anchor = anchor;
    owner.rest = rows_.rests.size();
    rows_.anchors.push_back(make_row(literal.text.substr(anchor, kAnchorWidth), literal.nocase));
    for (size_t at = 0; size > kAnchorWidth && at < size; at += kAnchorWidth) {
      rows_.rests.push_back(
          make_row(literal.text.substr(std::min(at, size - kAnchorWidth), kAnchorWidth), literal.nocase));
    }
    rows_.longest = std::max(rows_.longest, size);
    rows_.reach = std::max(rows_.reach, size - anchor - 1);
  }

  /// False if some alignment has no window but a run of one byte, or none whose gram is not zeros. What is
  /// rare in such a literal is at its very edge, where only the dense filter can see it.
  bool add_sampled_keys(uint32_t row, const WindowScores& scores, size_t anchor, size_t width) {
    const auto bytes = std::bit_cast<std::array<uint8_t, kAnchorWidth>>(rows_.anchors[row].value);
    uint32_t changes = 0;
    for (size_t i = 0; i + 1 < width; ++i) changes |= uint32_t{bytes[i] != bytes[i + 1]} << i;

    std::array<uint32_t, SampledFilter::kStride> best{};
    const auto found = [&] { return std::find(best.begin(), best.end(), 0) == best.end(); };
    // Shapes go from wide to narrow, and a narrower one is tried only if it is needed or may be less crowded.
    const auto content = [&] {
      return found() && std::none_of(best.begin(), best.end(), [&](uint32_t choice) {
               return scores.crowded(anchor + (choice >> 4 & 15), settings_.isa);
             });
    };
    for (size_t shape = 0; shape < SampledFilter::kShapeCount && !content(); ++shape) {
      const Shape& window = kShapes[shape];
      if (window.width > settings_.prefix_depth) continue;
      for (size_t start = 0; start + window.width <= width; ++start) {
        const size_t offset = start + window.before;
        const bool run = (changes >> start & ((1U << (window.width - 1)) - 1)) == 0;
        if (changes != 0 && (run || load_le<uint32_t>(&bytes[offset]) == 0)) continue;
        const uint32_t score = 1 + scores.of(anchor + start, window.width) +
                               scores.of(anchor + offset, 4) / 2 + scores.room(anchor + offset);
        uint32_t& choice = best[offset % SampledFilter::kStride];
        choice = std::max<uint32_t>(choice, score << 8 | offset << 4 | shape);
      }
    }
    if (!found()) return false;
    std::array<uint8_t, kBlockBefore + 2 * kAnchorWidth> padded{};
    std::memcpy(&padded[kBlockBefore], bytes.data(), bytes.size());
    for (const uint32_t choice : best) {
      const Key key{row, static_cast<uint8_t>(choice >> 4 & 15), static_cast<uint8_t>(choice & 15)};
      filter_.sampled.add(&padded[kBlockBefore + key.offset], key.shape, settings_.isa);
      keys_.push_back(key);
    }
    return true;
  }

  static uint8_t best_dense_start(const WindowScores& scores, size_t anchor, size_t width) {
    uint8_t best = 0;
    for (size_t at = 1; at + DenseFilter::kWidth <= width; ++at) {
      if (scores.of(anchor + at, DenseFilter::kWidth) > scores.of(anchor + best, DenseFilter::kWidth))
        best = at;
    }
    return best;
  }

  static uint8_t dense_shape(size_t width) { return SampledFilter::kShapeCount + width - 1; }

  void add_dense_key(uint32_t row, const WindowScores& scores, size_t anchor, size_t width) {
    DenseWindow window{static_cast<uint8_t>(std::min(width, DenseFilter::kWidth))};
    const uint8_t best = best_dense_start(scores, anchor, width);
    const auto bytes = std::bit_cast<std::array<uint8_t, kAnchorWidth>>(rows_.anchors[row].value);
    for (size_t i = 0; i < window.width; ++i) window.bytes[i] = bytes[best + i] & ~kCaseBit;
    windows_.push_back(window);
    keys_.push_back({row, best, dense_shape(window.width)});
  }

  void fill_sections() {
    std::array<size_t, kShapes.size()> counts{};
    for (const Key& key : keys_) ++counts[key.shape];
    size_t slots = 0;
    for (size_t shape = 0; shape < kShapes.size(); ++shape) {
      std::array<uint8_t, 16> mask{};
      std::fill_n(&mask[kBlockBefore - kShapes[shape].before], kShapes[shape].width, 0xff);
      const size_t size = std::bit_ceil(3 * counts[shape] / 2 + 2);
      rows_.sections[shape] = {load16(mask.data()), static_cast<uint32_t>(slots),
                               static_cast<uint32_t>(61 - std::countr_zero(size))};
      slots += size;
    }
    rows_.directory.resize(slots);
    if (keys_.size() == windows_.size()) filter_.sampled = {};
  }

  void fill_tables() {
    rows_.entries.reserve(keys_.size() + 1);
    rows_.entries.emplace_back();
    std::array<uint8_t, kBlockBefore + 2 * kAnchorWidth> padded{};
    uint32_t padded_row = kMostRows;
    for (const Key& key : keys_) {
      if (key.row != padded_row)
        std::memcpy(&padded[kBlockBefore], &rows_.anchors[key.row].value, kAnchorWidth);
      padded_row = key.row;
      const uint8_t* const at = &padded[kBlockBefore + key.offset];
      const auto place = rows_.sections[key.shape].place(load16(at - kBlockBefore));
      uint32_t& slot = rows_.directory[place.slot];
      rows_.entries.push_back({key.row * 16 + key.offset, slot & CamRows::kEntryMask});
      slot = (slot & ~CamRows::kEntryMask) | place.tag | (rows_.entries.size() - 1);
    }

    std::iota(rows_.shapes_of.begin(), rows_.shapes_of.begin() + (1 << SampledFilter::kShapeCount), 0);
    if (windows_.empty()) return;
    const auto widths = build_dense_filter(windows_, settings_.isa, filter_.dense);
    for (unsigned columns = 1; columns < kDense; ++columns) {
      rows_.shapes_of[kDense | columns] = rows_.shapes_of[kDense | (columns & (columns - 1))] |
                                          1 << dense_shape(widths[std::countr_zero(columns)]);
    }
  }

  const Settings& settings_;
  CamFilter& filter_;
  CamRows& rows_;
  std::vector<Key> keys_;
  std::vector<DenseWindow> windows_;
};

}  // namespace

void build_cam(std::span<const Literal> literals, const Settings& settings, CamFilter& filter,
               CamRows& rows) {
  if (literals.size() >= kMostRows) throw Error("too many literals in one set");
  CamBuilder(settings, filter, rows).build(literals);
}

}  // namespace weir::match
