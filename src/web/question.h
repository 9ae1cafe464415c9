#pragma once

#include "exchange.h"
#include "weir/archive/query.h"

namespace weir::web {

/// One request's parameters, read as the archive's types. A bad value throws UsageError.
class Question {
 public:
  Question(const Request& request, const archive::Archive& stored, const archive::Limits& limits);

  std::string_view text(std::string_view name, std::string_view usual = {}) const;
  uint64_t number(std::string_view name, uint64_t usual, uint64_t least, uint64_t most) const;
  /// The index of the value among `names`; the first is the default.
  size_t choice(std::string_view name, std::initializer_list<std::string_view> names) const;

  /// From `table`.
  archive::Table table() const;
  /// From `filter`, `since` and `until`.
  archive::Filter filter() const;
  archive::Query query(archive::Table of) const { return {archive, of, filter(), limits}; }
  /// From `sort` and `limit`; the newest first by default.
  archive::Ordering ordering(uint64_t usual, uint64_t most) const;
  /// At most `buckets` round steps over `since` and `until`, or over the table where they are not given.
  archive::TimeAxis time_axis(archive::Table of) const;

  const archive::Archive& archive;
  const archive::Limits limits;

 private:
  const Request& request_;
  archive::TimeRange range_;
};

}  // namespace weir::web
