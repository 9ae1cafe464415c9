#include "weir/bitstream/stream.h"

#include <fmt/format.h>

#include <algorithm>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::bitstream {
namespace {

/// Matches are sorted a step at a time, so this bounds their memory.
constexpr size_t kStepBytes = 4 * kKiB;

std::vector<Pattern> without_windows(std::vector<Pattern> patterns) {
  for (Pattern& pattern : patterns) pattern.offset = pattern.depth = 0;
  return patterns;
}

bool is_option(std::string_view word) {
  return starts_with_nocase(word, "offset") || starts_with_nocase(word, "depth") ||
         starts_with_nocase(word, "errors");
}

void parse_list_item(std::string_view item, std::vector<Pattern>& patterns) {
  std::vector<std::string> arguments;
  for (const std::string_view word : split(item, ',')) {
    if (word.empty()) continue;
    // After a quoted pattern a bare word is a misspelt option, and the parser says so.
    if (!arguments.empty() && (is_option(word) || (item.starts_with('"') && is_alpha(word[0])))) {
      arguments.back() += fmt::format(", {}", word);
    } else {
      arguments.push_back(word.starts_with('"') || word.starts_with("“") ? std::string(word)
                                                                         : fmt::format("\"{}\"", word));
    }
  }
  for (const std::string& argument : arguments) patterns.push_back(parse_pattern(argument));
}

void parse_list_line(std::string_view line, std::vector<Pattern>& patterns) {
  if (line.starts_with('#')) return;
  const size_t body = line.find('(');
  const bool is_rule = body < line.find('#');
  for (std::string_view item : split(is_rule ? line.substr(body + 1) : line.substr(0, line.find('#')), ';')) {
    if (item.starts_with("bits:")) {
      parse_list_item(trim(item.substr(5)), patterns);
    } else if (!is_rule) {
      parse_list_item(item, patterns);
    }
  }
}

}  // namespace

StreamScanner::StreamScanner(std::vector<Pattern> patterns, PatternSet::Engine engine, size_t context)
    : patterns_(std::move(patterns)), floating_(without_windows(patterns_), engine), overlap_(context + 1) {
  for (const Pattern& pattern : patterns_) overlap_ = std::max(overlap_, pattern.size() / 8 + 2);
}

void StreamScanner::push(BitSpan chunk, OnMatch on_match) {
  for (size_t done = 0; done < chunk.size(); done += kStepBytes * 8) {
    const BitSpan step(chunk.bytes().subspan(done / 8), std::min(kStepBytes * 8, chunk.size() - done));
    held_.insert(held_.end(), step.bytes().begin(), step.bytes().end());
    held_bits_ += step.size();
    if (held_.size() > overlap_) scan_held((held_.size() - overlap_) * 8, on_match);
  }
}

void StreamScanner::finish(OnMatch on_match) { scan_held(held_bits_, on_match); }

void StreamScanner::scan_held(size_t limit, OnMatch on_match) {
  const BitSpan window(held_, held_bits_);
  found_.clear();
  floating_.scan(window, [&](uint32_t index, size_t at) {
    const Pattern& pattern = patterns_[index];
    const uint64_t start = base_ + at;
    if (at < limit && start >= pattern.offset &&
        (pattern.depth == 0 || start - pattern.offset + pattern.size() <= pattern.depth)) {
      found_.emplace_back(at, index);
    }
  });
  if (!std::is_sorted(found_.begin(), found_.end())) std::sort(found_.begin(), found_.end());
  for (const auto& [at, index] : found_) on_match({index, base_ + at, window, at});
  held_.erase(held_.begin(), held_.begin() + (limit + 7) / 8);
  held_bits_ -= limit;
  base_ += limit;
}

std::vector<Pattern> parse_pattern_list(std::string_view text) {
  std::vector<Pattern> patterns;
  const std::vector<std::string_view> lines = split(text, '\n');
  for (size_t i = 0; i < lines.size(); ++i) {
    try {
      parse_list_line(lines[i], patterns);
    } catch (const Error& error) {
      if (lines.size() == 1) throw;
      throw Error(fmt::format("line {}: {}", i + 1, error.what()));
    }
  }
  if (patterns.empty()) throw Error("there is no pattern in it");
  return patterns;
}

}  // namespace weir::bitstream
