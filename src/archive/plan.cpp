#include "plan.h"

#include "columns.h"
#include "compax.h"
#include "ranges.h"

namespace weir::archive {
namespace {

/// A longer list is tested faster against the column than through a bitmap for each of its bytes.
constexpr size_t kMostIndexedRanges = 32;
/// More bitmaps than this are ORed into one plain bitmap, and not pair by pair.
constexpr size_t kMostPairwise = 3;

using Wide = __uint128_t;

Wide widen(const Address& address) { return Wide{address.high} << 64 | address.low; }
Wide widen(uint64_t number) { return number; }

class Planner {
 public:
  explicit Planner(Segment& segment)
      : segment_(segment), directory_(segment.directory()), all_(every_row(segment).rows) {}

  Candidates plan(const Filter& filter) {
    switch (filter.kind) {
      case Filter::Kind::all_of: return all_of(filter.children);
      case Filter::Kind::any_of: return any_of(filter.children);
      case Filter::Kind::negation: {
        const Candidates inner = plan(filter.children.front());
        return inner.exact ? Candidates{complement(inner.rows)} : unknown();
      }
      case Filter::Kind::addresses: return in_column(*column_of(filter.field), 16, filter.addresses);
      case Filter::Kind::numbers: return numbers(filter);
      case Filter::Kind::bits:
        if (filter.field != Field::tcp_flags) return unknown();
        return one_byte(Column::tcp_flags, 0,
                        [&](uint8_t flags) { return (flags & filter.mask) == filter.mask; });
    }
    return unknown();
  }

 private:
  Candidates unknown() const { return {all_, false}; }

  Bitmap complement(const Bitmap& rows) const { return bitmap_not<Compax2>(rows, segment_.rows()); }
  Bitmap both(const Bitmap& a, const Bitmap& b) const {
    return a == all_ ? b : b == all_ ? a : bitmap_and<Compax2>(a, b);
  }
  static Bitmap either(const Bitmap& a, const Bitmap& b) {
    return a.empty() ? b : b.empty() ? a : bitmap_or<Compax2>(a, b);
  }

  Candidates all_of(const std::vector<Filter>& children) {
    Candidates result{all_};
    for (const Filter& child : children) {
      const Candidates next = plan(child);
      result = {both(result.rows, next.rows), result.exact && next.exact};
      if (result.rows.empty()) return {};
    }
    return result;
  }

  Candidates any_of(const std::vector<Filter>& children) {
    Candidates result;
    for (const Filter& child : children) {
      Candidates next = plan(child);
      if (next.rows == all_) return next;
      result = {either(result.rows, next.rows), result.exact && next.exact};
    }
    return result;
  }

  Candidates numbers(const Filter& filter) {
    const TimeBounds& times = directory_.times;
    const auto listed = [&filter](uint8_t value) { return in_ranges(filter.numbers, uint64_t{value}); };
    switch (filter.field) {
      case Field::start: return by_time(filter.numbers, times.first_start, times.last_start, 0);
      case Field::end: return by_time(filter.numbers, times.first_end, times.last_end, times.longest);
      case Field::duration: return by_bounds(filter.numbers, 0, times.longest);
      case Field::icmp_type: return one_byte(Column::destination_port, 1, listed);
      case Field::icmp_code: return one_byte(Column::destination_port, 0, listed);
      default: break;
    }
    const auto column = column_of(filter.field);
    return column ? in_column(*column, 8, filter.numbers) : unknown();
  }

  /// Decides from the least and the most that the values can be, if that is enough.
  template <typename Range>
  Candidates by_bounds(const std::vector<Range>& ranges, Wide least, Wide most) const {
    const auto range = std::partition_point(ranges.begin(), ranges.end(),
                                            [least](const Range& each) { return widen(each.last) < least; });
    if (range == ranges.end() || widen(range->first) > most) return {};
    return {all_, widen(range->first) <= least && most <= widen(range->last)};
  }

  /// For a time that comes at most `lag` after the row's start.
  Candidates by_time(const std::vector<NumberRange>& ranges, int64_t least, int64_t most, int64_t lag) {
    Candidates bounded = by_bounds(ranges, least, most);
    if (bounded.exact || !directory_.indexed) return bounded;
    const unsigned shift = directory_.time_shift();
    const auto overlaps = [&](uint8_t slice) {
      const uint64_t first = directory_.times.first_start + (uint64_t{slice} << shift);
      const auto range = first_reaching(ranges, first);
      return range != ranges.end() && range->first < first + (uint64_t{1} << shift) + lag;
    };
    return {values_of(0, overlaps), false};
  }

  Candidates one_byte(Column column, unsigned byte, FunctionRef<bool(uint8_t)> wanted) {
    if (directory_.shapes[column].varies(byte) && !directory_.indexed) return unknown();
    return {byte_values(column, byte, wanted)};
  }

  /// Where byte `place` of a number of `width` bytes is kept; an address has two columns.
  static std::pair<Column, unsigned> locate(Column column, unsigned width, unsigned place) {
    return {width > 8 && place < 8 ? low_half(column) : column, place % 8};
  }

  template <typename Range>
  Candidates in_column(Column column, unsigned width, const std::vector<Range>& ranges) {
    Wide least = 0;
    Wide most = 0;
    for (unsigned place = 0; place < width; ++place) {
      const auto [half, byte] = locate(column, width, place);
      const ColumnShape& shape = directory_.shapes[half];
      least |= Wide{byte_of(shape.constant, byte)} << 8 * place;
      most |= Wide{shape.varies(byte) ? uint8_t{0xff} : byte_of(shape.constant, byte)} << 8 * place;
    }
    Candidates bounded = by_bounds(ranges, least, most);
    if (bounded.exact || !directory_.indexed || !is_indexed(column) || ranges.size() > kMostIndexedRanges) {
      return bounded;
    }
    Bitmap rows;
    for (const Range& range : ranges) {
      rows = either(rows, between(column, width, width, widen(range.first), widen(range.last)));
    }
    return {std::move(rows)};
  }

  /// The rows whose lowest `places` bytes lie between those of `first` and `last`.
  Bitmap between(Column column, unsigned width, unsigned places, Wide first, Wide last) {
    const auto ones = [](unsigned bytes) { return bytes == 16 ? ~Wide{0} : (Wide{1} << 8 * bytes) - 1; };
    if ((first & ones(places)) == 0 && (last & ones(places)) == ones(places)) return all_;
    const unsigned place = places - 1;
    const auto at = locate(column, width, place);
    // The lower bytes go first: they select more, and often leave nothing to AND the denser bitmap with.
    const auto with_digit = [&](uint8_t digit, Wide rest_first, Wide rest_last) {
      if (!occurs(at.first, at.second, digit)) return Bitmap();
      const Bitmap rest = between(column, width, place, rest_first, rest_last);
      if (rest.empty()) return Bitmap();
      return both(rest, byte_values(at.first, at.second, [digit](uint8_t value) { return value == digit; }));
    };
    int low = static_cast<uint8_t>(first >> 8 * place);
    int high = static_cast<uint8_t>(last >> 8 * place);
    if (low == high) return with_digit(low, first, last);
    Bitmap rows;
    if ((first & ones(place)) != 0) rows = with_digit(low++, first, ones(place));
    if ((last & ones(place)) != ones(place)) rows = either(rows, with_digit(high--, 0, last));
    return either(rows, byte_values(at.first, at.second, [=](uint8_t v) { return low <= v && v <= high; }));
  }

  bool occurs(Column column, unsigned byte, uint8_t value) {
    const ColumnShape& shape = directory_.shapes[column];
    if (!shape.varies(byte)) return byte_of(shape.constant, byte) == value;
    return segment_.read_index(directory_.index_number(column, byte))[value].size != 0;
  }

  Bitmap byte_values(Column column, unsigned byte, FunctionRef<bool(uint8_t)> wanted) {
    const ColumnShape& shape = directory_.shapes[column];
    if (!shape.varies(byte)) return wanted(byte_of(shape.constant, byte)) ? all_ : Bitmap();
    return values_of(directory_.index_number(column, byte), wanted);
  }

  /// ORs the bitmaps of the wanted values, or negates the others' if they are much smaller.
  Bitmap values_of(size_t index, FunctionRef<bool(uint8_t)> wanted) {
    std::array<std::vector<uint8_t>, 2> values;
    std::array<size_t, 2> sizes{};
    const Segment::Index& extents = segment_.read_index(index);
    for (unsigned value = 0; value < extents.size(); ++value) {
      if (extents[value].size == 0) continue;
      const bool side = wanted(value);
      values[side].push_back(value);
      sizes[side] += extents[value].size;
    }
    return 2 * sizes[0] < sizes[1] ? complement(union_of(index, values[0])) : union_of(index, values[1]);
  }

  Bitmap union_of(size_t index, Bytes values) {
    if (values.size() <= kMostPairwise) {
      Bitmap rows;
      for (const uint8_t value : values) rows = either(rows, segment_.read_bitmap(index, value));
      return rows;
    }
    std::vector<uint32_t> chunks(segment_.rows() / kChunkBits + 1);
    for (const uint8_t value : values) {
      const Bitmap bitmap = segment_.read_bitmap(index, value);
      size_t at = 0;
      for (Compax2::Decoder in(bitmap); in.count() != 0 && at < chunks.size(); in.skip(in.count())) {
        const size_t end = std::min(chunks.size(), at + in.count());
        for (; in.chunk() != 0 && at < end; ++at) chunks[at] |= in.chunk();
        at = end;
      }
    }
    Compax2::Encoder out;
    for (const uint32_t chunk : chunks) out.put(chunk, 1);
    return out.finish();
  }

  Segment& segment_;
  const SegmentDirectory& directory_;
  const Bitmap all_;
};

}  // namespace

bool may_match(const Filter& filter, TimeRange span) {
  const auto child_may = [span](const Filter& child) { return may_match(child, span); };
  if (filter.kind == Filter::Kind::all_of) {
    return std::all_of(filter.children.begin(), filter.children.end(), child_may);
  }
  if (filter.kind == Filter::Kind::any_of) {
    return std::any_of(filter.children.begin(), filter.children.end(), child_may);
  }
  if (filter.kind != Filter::Kind::numbers) return true;
  if (filter.field != Field::start && filter.field != Field::end) return !filter.numbers.empty();
  const auto range = first_reaching(filter.numbers, static_cast<uint64_t>(span.since_ms));
  return range != filter.numbers.end() && range->first < static_cast<uint64_t>(span.until_ms);
}

Candidates find_candidates(const Filter& filter, Segment& segment) { return Planner(segment).plan(filter); }

Candidates every_row(const Segment& segment) { return {bitmap_not<Compax2>({}, segment.rows()), false}; }

}  // namespace weir::archive
