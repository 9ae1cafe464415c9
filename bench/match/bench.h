#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "weir/match/literal_set.h"
#include "weir/rules/rule_set.h"

struct hs_database;
struct hs_scratch;

namespace weir::bench {

using Texts = std::vector<std::string>;

/// Hyperscan's literal matcher.
class Hyperscan {
 public:
  Hyperscan(std::span<const match::Literal> literals, bool streaming);
  Hyperscan(const Hyperscan&) = delete;
  Hyperscan& operator=(const Hyperscan&) = delete;
  ~Hyperscan();

  void scan(std::string_view text, match::Matches& out) const;
  /// Scans `text` as a stream, `cut` bytes at a time, and returns the number of matches.
  size_t stream(std::string_view text, size_t cut, match::Matches& out) const;

 private:
  hs_database* database_ = nullptr;
  hs_scratch* scratch_ = nullptr;
};

/// Does some work, and returns a count that all who do the same work must agree on.
using Contender = std::function<size_t()>;

double seconds_of(const std::function<void()>& work);
/// Each one's best time, with the rounds interleaved so that all meet the same noise. Throws if counts
/// differ, except for the `outsider`, whose difference is only shown.
std::vector<double> race(const std::vector<Contender>& contenders, int rounds,
                         std::optional<size_t> outsider = {});

void compare_literal_matchers(const rules::RuleSet& rules, const Texts& pages, const Texts& payloads);
void compare_body_scanners(const rules::RuleSet& rules, const Texts& pages);

}  // namespace weir::bench
