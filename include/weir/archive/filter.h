#pragma once

#include <limits>
#include <string>
#include <vector>

#include "weir/archive/field.h"
#include "weir/base/error.h"

namespace weir::archive {

inline constexpr uint64_t kLargestNumber = std::numeric_limits<uint64_t>::max();

/// The numbers from `first` to `last`, both included.
struct NumberRange {
  uint64_t first = 0;
  uint64_t last = 0;

  friend constexpr auto operator<=>(const NumberRange&, const NumberRange&) = default;
};

/// A filter as a tree. The parser has spelled out every shorthand: `port 80` is an any_of over both ports,
/// `> 5` is a range, and `ipv6` is the negation of a range of sources. Filter{} passes everything.
struct Filter {
  enum class Kind : uint8_t {
    all_of,     ///< of `children`; true if there are none
    any_of,     ///< of `children`; false if there are none
    negation,   ///< of the only child
    numbers,    ///< `field` lies in one of `numbers`
    addresses,  ///< `field` lies in one of `addresses`
    bits        ///< `field` has every bit of `mask`
  };

  Kind kind = Kind::all_of;
  Field field = Field::source;
  uint64_t mask = 0;
  std::vector<NumberRange> numbers;     ///< sorted and disjoint; may be empty
  std::vector<AddressRange> addresses;  ///< likewise
  std::vector<Filter> children;

  static Filter all_of(std::vector<Filter> children);
  static Filter any_of(std::vector<Filter> children);
  static Filter negation(Filter child);
  /// Both sort and merge the ranges.
  static Filter number_in(Field field, std::vector<NumberRange> ranges);
  static Filter address_in(Field field, std::vector<AddressRange> ranges);
  static Filter equals(Field field, uint64_t value) { return number_in(field, {{value, value}}); }
};

/// what() is the reason, the line of the filter, and a caret under the fault.
class FilterError : public UsageError {
 public:
  FilterError(std::string_view filter, size_t at, size_t size, std::string why);

  size_t offset;  ///< in bytes
  size_t length;
  std::string reason;
};

/// nfdump's filter language, with `sid`, `severity` and `flowid`. An empty text passes everything.
/// Throws FilterError.
Filter parse_filter(std::string_view text);

/// Milliseconds since the epoch, `since_ms` included and `until_ms` not.
struct TimeRange {
  int64_t since_ms = 0;
  int64_t until_ms = std::numeric_limits<int64_t>::max();
};

/// `filter`, narrowed to the rows that were active at some moment of `range`.
Filter during(Filter filter, TimeRange range);

/// "2h" (that long before `now`), "now", "2024-05-06", "2024-05-06T07:08:09.5+02:00" (UTC without a zone),
/// nfdump's "2024/05/06.07:08:09", or "@1714979289" (seconds). Gives milliseconds. Throws UsageError.
int64_t parse_time(std::string_view text, Timestamp now);

/// The meaning of a filter, one row at a time. `sid` and `severity` are the row's, if it is an alert.
bool matches(const Filter& filter, const event::FlowRecord& record, uint32_t sid = 0, uint8_t severity = 0);

}  // namespace weir::archive
