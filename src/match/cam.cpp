// Phase 2 of the CAM engine. Whether a candidate has rows, and whether a row matches, cannot be predicted, so
// each question is asked of a whole batch in a loop without branches, which keeps only the survivors.

#include "cam.h"

#include <algorithm>
#include <utility>

#if WEIR_X86
#include <immintrin.h>
#endif

namespace weir::match {
namespace {

constexpr size_t kCandidatesPerBatch = 256;

// A Loader gives the 16 bytes at an index that may be outside the text (or have wrapped), where they are
// zero.

struct CopyingLoader {
  static Vector16 load(Bytes text, uint32_t at) {
    if (size_t{at} + 16 <= text.size()) [[likely]]
      return load16(text.data() + at);
    std::array<uint8_t, 16> bytes{};
    const uint32_t missing = -at < 16 ? -at : 0;
    at += missing;
    if (at < text.size())
      std::memcpy(&bytes[missing], &text[at], std::min(size_t{16} - missing, text.size() - at));
    return load16(bytes.data());
  }
};

#if WEIR_X86
struct ShufflingLoader {
  WEIR_AVX2 static Vector16 load(Bytes text, uint32_t at) {
    if (size_t{at} + 16 <= text.size()) [[likely]]
      return load16(text.data() + at);
    if (text.size() < 16) return CopyingLoader::load(text, at);
    // The nearest whole 16 bytes, shifted. A shuffle gives zero for an index that has its top bit set.
    const int64_t wanted = -at < 16 ? -int64_t{-at} : int64_t{at};
    const int64_t nearest = wanted < 0 ? 0 : std::ssize(text) - 16;
    const __m128i indexes =
        _mm_add_epi8(_mm_set_epi64x(0x0f0e0d0c0b0a0908, 0x0706050403020100),
                     _mm_set1_epi8(static_cast<char>(std::min<int64_t>(wanted - nearest, 16))));
    return Vector16(_mm_shuffle_epi8(__m128i(load16(text.data() + nearest)),
                                     indexes | _mm_cmpgt_epi8(indexes, _mm_set1_epi8(15))));
  }
};

struct MaskingLoader {
  WEIR_AVX512 static Vector16 load(Bytes text, uint32_t at) {
    if (size_t{at} + 16 <= text.size()) [[likely]]
      return load16(text.data() + at);
    const uint32_t missing = -at < 16 ? -at : 0;
    const auto index = static_cast<ptrdiff_t>(at + missing) - missing;
    const auto count = std::clamp<ptrdiff_t>(std::ssize(text) - index, 0, 16);
    return Vector16(_mm_maskz_loadu_epi8(_bzhi_u32(~0U << missing, count), text.data() + index));
  }
};
#endif

template <typename Loader>
void compare_rows(const CamRows& rows, Bytes text, size_t origin, std::span<const uint32_t> candidates,
                  CamSet::HitSink sink) {
  struct Enabled {
    uint32_t position;
    uint32_t entry;
  };
  constexpr size_t kMostEnabled = DenseFilter::kWidth * kCandidatesPerBatch;
  std::array<Enabled, kMostEnabled> enabled;
  const uint32_t* const directory = rows.directory.data();
  size_t count = 0;
  // Each round takes one shape of each candidate, and keeps those that have another.
  struct Waiting {
    uint32_t position;
    uint32_t shapes;
  };
  std::array<Waiting, kCandidatesPerBatch> waiting;
  size_t waiting_count = 0;
  const auto look_up = [&](Waiting candidate) {
    const Vector16 around = Loader::load(text, candidate.position - kBlockBefore);
    const auto place = rows.sections[__builtin_ctz(candidate.shapes)].place(around);
    const uint32_t slot = directory[place.slot];
    enabled[count] = {candidate.position, slot & CamRows::kEntryMask};
    count += (slot & place.tag) != 0;
    candidate.shapes &= candidate.shapes - 1;
    waiting[waiting_count] = candidate;
    waiting_count += candidate.shapes != 0;
  };
  for (const uint32_t candidate : candidates) {
    look_up({static_cast<uint32_t>(origin) + (candidate >> kCandidateShift),
             rows.shapes_of[candidate % rows.shapes_of.size()]});
  }
  while (waiting_count > 0) {
    for (const Waiting candidate : std::span(waiting).first(std::exchange(waiting_count, 0)))
      look_up(candidate);
  }

  std::array<AnchorHit, 2 * kMostEnabled> hits;
  size_t hit_count = 0;
  const CamRows::Entry* const entries = rows.entries.data();
  const Row* const anchors = rows.anchors.data();
  while (count > 0) {
    size_t kept = 0;
    for (size_t i = 0; i < count; ++i) {
      const uint32_t position = enabled[i].position;
      const CamRows::Entry entry = entries[enabled[i].entry];
      const AnchorHit hit{position - entry.row_and_offset % 16, entry.row_and_offset / 16};
      hits[hit_count] = hit;
      hit_count += anchors[hit.row].matches(Loader::load(text, hit.start));
      enabled[kept] = {position, entry.next};
      kept += entry.next != 0;
    }
    count = kept;
    if (hit_count > (count == 0 ? 0 : kMostEnabled)) {
      sink({hits.data(), hit_count});
      hit_count = 0;
    }
  }
}

#if WEIR_X86
WEIR_AVX2 WEIR_FLATTEN void compare_rows_avx2(const CamRows& rows, Bytes text, size_t origin,
                                              std::span<const uint32_t> candidates, CamSet::HitSink sink) {
  compare_rows<ShufflingLoader>(rows, text, origin, candidates, sink);
}
WEIR_AVX512 WEIR_FLATTEN void compare_rows_avx512(const CamRows& rows, Bytes text, size_t origin,
                                                  std::span<const uint32_t> candidates,
                                                  CamSet::HitSink sink) {
  compare_rows<MaskingLoader>(rows, text, origin, candidates, sink);
}
#endif

/// The last row of a long literal overlaps the one before it, so no load passes the literal's end.
bool rest_matches(const Row* row, const uint8_t* start, size_t length) {
  for (size_t at = 0; at + kAnchorWidth < length; at += kAnchorWidth) {
    if (!(row++)->matches(load16(start + at))) return false;
  }
  return row->matches(load16(start + length - kAnchorWidth));
}

template <typename T>
size_t bytes_of(const std::vector<T>& items) {
  return items.capacity() * sizeof(T);
}

}  // namespace

CamSet::CamSet(std::span<const Literal> literals, const Settings& settings)
    : thin_runs_(settings.thin_runs),
      filter_kernel_(filter_kernel(settings.isa)),
      row_kernel_(compare_rows<CopyingLoader>) {
#if WEIR_X86
  if (settings.isa == Isa::avx2) row_kernel_ = compare_rows_avx2;
  if (settings.isa == Isa::avx512) row_kernel_ = compare_rows_avx512;
#endif
  build_cam(literals, settings, filter_, rows_);
}

void CamSet::find_anchors(Bytes text, std::span<const TextRange> ranges, HitSink sink) const {
  constexpr size_t kFarthest = (size_t{1} << (32 - kCandidateShift)) - kBytesPerBatch;
  constexpr size_t kEnough = kCandidatesPerBatch / 2;
  std::array<uint32_t, kEnough + kBytesPerBatch / kBlock * kMostCandidatesPerBlock + 16> candidates;
  size_t count = 0;
  size_t origin = 0;
  const auto compare = [&] {
    for (size_t i = 0; i < count; i += kCandidatesPerBatch) {
      row_kernel_(rows_, text, origin, {&candidates[i], std::min(count - i, kCandidatesPerBatch)}, sink);
    }
    count = 0;
  };
  for (const TextRange range : ranges) {
    for (size_t at = range.begin; at < range.end; at += kBytesPerBatch) {
      if (count >= kEnough || at - origin >= kFarthest) {
        compare();
        origin = at;
      }
      const size_t end = std::min<size_t>(range.end, at + kBytesPerBatch);
      count = filter_kernel_(filter_, text, at, end, origin, &candidates[count]) - candidates.data();
    }
  }
  compare();
}

void CamSet::confirm(Bytes text, size_t from, TextRange starts, std::span<const AnchorHit> hits,
                     Matches& out) const {
  for (const AnchorHit hit : hits) {
    const CamRows::Owner& owner = rows_.owners[hit.row];
    // A start before the text wraps around, and so ends past it.
    const uint32_t start = hit.start - owner.anchor;
    const size_t end = size_t{start} + owner.length;
    if (end <= from || end > text.size() || hit.start < starts.begin || hit.start >= starts.end) continue;
    if (owner.length > kAnchorWidth && !rest_matches(&rows_.rests[owner.rest], &text[start], owner.length))
      continue;
    out.push_back({owner.id, static_cast<uint32_t>(end)});
    for (uint32_t i = owner.more_ids; i != 0; i = rows_.more_ids[i].next) {
      out.push_back({rows_.more_ids[i].id, static_cast<uint32_t>(end)});
    }
  }
}

size_t CamSet::memory() const {
  return sizeof *this + bytes_of(filter_.sampled.words) + bytes_of(filter_.dense.groups) +
         bytes_of(filter_.dense.forbidden) + bytes_of(rows_.directory) + bytes_of(rows_.entries) +
         bytes_of(rows_.anchors) + bytes_of(rows_.owners) + bytes_of(rows_.rests) + bytes_of(rows_.more_ids);
}

}  // namespace weir::match
