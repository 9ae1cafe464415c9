// The CAM engine beside Hyperscan and a DFA.

#include <fmt/format.h>

#include <cmath>
#include <optional>

#include "bench.h"
#include "paper_coin.h"
#include "rule_literals.h"

namespace weir::bench {
namespace {

constexpr size_t kCorpusBytes = 2 * kMiB;
constexpr size_t kHyperscan = 2;  ///< its place in a race
constexpr size_t kSegment = 1460;
constexpr size_t kStreamBytes = 64 * kKiB;

/// Evenly spaced texts, end to end.
std::string join_sample(const Texts& texts) {
  size_t total = 0;
  for (const std::string& text : texts) total += text.size();
  std::string joined;
  for (size_t i = 0; i < texts.size(); i += std::max<size_t>(1, total / kCorpusBytes)) joined += texts[i];
  return joined;
}

struct Shape {
  size_t size;  ///< of a block or of a stream
  bool streamed;
};
constexpr std::array<Shape, 3> kInputShapes{{{64, false}, {kSegment, false}, {kStreamBytes, true}}};

template <typename Scan>
Contender over_parts(std::string_view corpus, size_t size, Scan scan) {
  return [=, out = match::Matches()]() mutable {
    size_t count = 0;
    for (size_t at = 0; at < corpus.size(); at += size) count += scan(corpus.substr(at, size), out);
    return count;
  };
}

/// Each part is scanned `cut` bytes at a time, after its history.
Contender set_contender(const match::LiteralSet& set, std::string_view corpus, size_t size, size_t cut) {
  return over_parts(corpus, size, [&set, cut](std::string_view part, match::Matches& out) {
    size_t count = 0;
    for (size_t at = 0; at < part.size(); at += cut) {
      out.clear();
      set.scan(as_bytes(part.substr(0, at + cut)), at, out);
      count += out.size();
    }
    return count;
  });
}

Contender hyperscan_contender(const Hyperscan& hyperscan, std::string_view corpus, const Shape& shape) {
  return over_parts(corpus, shape.size, [&](std::string_view part, match::Matches& out) {
    if (shape.streamed) return hyperscan.stream(part, kSegment, out);
    out.clear();
    hyperscan.scan(part, out);
    return out.size();
  });
}

class LiteralRace {
 public:
  LiteralRace(const Texts& pages, const Texts& payloads)
      : corpora_{join_sample(pages), join_sample(payloads)} {}

  void run(std::string_view name, std::span<const match::Literal> literals) {
    std::unique_ptr<match::LiteralSet> cam;
    std::optional<Hyperscan> blocks;
    std::optional<match::DfaSet> dfa;
    const double cam_build = seconds_of([&] { cam = match::compile(literals, {}); });
    const double hyperscan_build = seconds_of([&] { blocks.emplace(literals, false); });
    const double dfa_build = seconds_of([&] { dfa.emplace(literals); });
    const Hyperscan streams(literals, true);
    const auto avx2 = match::compile(literals, {.isa = std::min(Isa::avx2, best_isa())});
    builds_ += fmt::format("| {} | {:.2f} | {:.0f} | {:.0f} | {:.0f} × | {} KiB |\n", name, 1e3 * cam_build,
                           1e3 * hyperscan_build, 1e3 * dfa_build, hyperscan_build / cam_build,
                           cam->memory() / kKiB);

    for (size_t c = 0; c < corpora_.size(); ++c) {
      const std::string& corpus = corpora_[c];
      fmt::print("| {} | {} |", name, c == 0 ? "pages" : "payloads");
      for (const Shape& shape : kInputShapes) {
        // A DFA streams by keeping its state, which is the same work as not cutting.
        const std::vector<double> seconds =
            race({set_contender(*cam, corpus, shape.size, kSegment),
                  set_contender(*avx2, corpus, shape.size, kSegment),
                  hyperscan_contender(shape.streamed ? streams : *blocks, corpus, shape),
                  set_contender(*dfa, corpus, shape.size, shape.size)},
                 3, kHyperscan);
        for (size_t i = 0; i < seconds.size(); ++i) {
          fmt::print("{} {:.0f}", i == 0 ? "" : " /", static_cast<double>(corpus.size()) / 1e6 / seconds[i]);
          log_ratios_[i] += std::log(seconds[kHyperscan] / seconds[i]);
        }
        fmt::print(" |");
        ++cases_;
      }
      fmt::print("\n");
    }
  }

  void summarise() const {
    const auto mean = [&](size_t i) { return std::exp(log_ratios_[i] / cases_); };
    fmt::print("\nGeometric mean against Hyperscan: CAM {:.2f} ×, CAM with AVX2 {:.2f} ×, DFA {:.2f} ×.\n",
               mean(0), mean(1), mean(3));
    fmt::print(
        "\n| literals | CAM builds in, ms | Hyperscan | DFA | CAM against Hyperscan | CAM's tables "
        "|\n|---|--:|--:|--:|--:|--:|\n{}",
        builds_);
  }

 private:
  std::array<std::string, 2> corpora_;
  std::array<double, 4> log_ratios_{};
  int cases_ = 0;
  std::string builds_;
};

}  // namespace

void compare_literal_matchers(const rules::RuleSet& rules, const Texts& pages, const Texts& payloads) {
  cli::RuleLiterals fast;
  cli::RuleLiterals every;
  for (const rules::Rule& rule : rules.rules) {
    fast.add_fast_pattern(rule);
    every.add_every_content(rule);
  }
  // The first set of a process also trains the model of traffic, once.
  match::rarity("", false);

  fmt::print("\nMB/s of CAM ({}) / CAM with AVX2 / Hyperscan / DFA:\n\n", name_of(best_isa()));
  fmt::print("| literals | text | 64-byte blocks | 1,460-byte blocks | streamed |\n|---|---|--:|--:|--:|\n");
  LiteralRace table(pages, payloads);
  for (const size_t count : {100, 1000, 10000}) {
    std::vector<match::Literal> sample;
    for (size_t i = 0; i < count && count <= fast.all().size(); ++i)
      sample.push_back(fast.all()[i * fast.all().size() / count]);
    if (!sample.empty()) table.run(std::to_string(count), sample);
  }
  table.run(fmt::format("all {}", fast.all().size()), fast.all());
  table.run(fmt::format("every content, {}", every.all().size()), every.all());
  table.summarise();
}

}  // namespace weir::bench
