// content and its modifiers, and the tests of a buffer's length.
#include <algorithm>

#include "draft.h"

namespace weir::rules {
namespace {

constexpr int32_t kFarthest = 1 << 30;

Draft::LastContent modify(Draft& draft, Draft::Modifier modifier) {
  constexpr uint8_t kAbsolute = Draft::kOffset | Draft::kDepth | Draft::kStartsWith;
  constexpr uint8_t kRelative = Draft::kDistance | Draft::kWithin;
  const Draft::LastContent last = draft.last_content();
  if ((last.modifiers & modifier) != 0) reject(reason::kConflict, {}, "the content has it already");
  last.modifiers |= modifier;
  if ((last.modifiers & kAbsolute) != 0 && (last.modifiers & kRelative) != 0) {
    reject(reason::kConflict, {}, "a content cannot be both relative and absolute",
           "distance goes with within, and offset with depth");
  }
  if ((last.modifiers & Draft::kStartsWith) != 0 && last.modifiers != Draft::kStartsWith) {
    reject(reason::kConflict, {}, "startswith goes with neither offset nor depth");
  }
  last.content.relative = (last.modifiers & kRelative) != 0;
  return last;
}

void limit_content(Draft& draft, std::string_view value, Draft::Modifier modifier) {
  Content& content = modify(draft, modifier).content;
  content.depth = draft.read_offset(value, 0, kFarthest);
  content.has_depth = true;
  if (content.depth.variable < 0 && static_cast<size_t>(content.depth.constant) < content.text.size()) {
    reject(reason::kConflict, value,
           fmt::format("a content of {} bytes cannot fit in {}", content.text.size(), content.depth.constant),
           fmt::format("make it at least {}", content.text.size()));
  }
}

void parse_depth(Draft& draft, const Option& option) { limit_content(draft, option.value, Draft::kDepth); }
void parse_within(Draft& draft, const Option& option) { limit_content(draft, option.value, Draft::kWithin); }

void parse_offset(Draft& draft, const Option& option) {
  modify(draft, Draft::kOffset).content.offset = draft.read_offset(option.value, 0, kFarthest);
}

void parse_distance(Draft& draft, const Option& option) {
  modify(draft, Draft::kDistance).content.offset = draft.read_offset(option.value, -kFarthest, kFarthest);
}

void parse_startswith(Draft& draft, const Option&) {
  Content& content = modify(draft, Draft::kStartsWith).content;
  content.depth = {static_cast<int32_t>(content.text.size())};
  content.has_depth = true;
}

void parse_endswith(Draft& draft, const Option&) { draft.last_content().content.ends_with = true; }
void parse_nocase(Draft& draft, const Option&) { draft.last_content().content.nocase = true; }

void parse_fast_pattern(Draft& draft, const Option& option) {
  draft.last_content().content.fast_pattern = true;
  if (option.value.empty() || option.value == "only") return;
  const auto [offset, length] = cut(option.value, ',');
  if (!parse_number<uint16_t>(offset) || !parse_number<uint16_t>(length)) {
    reject_value(option.value, "'only' or offset,length");
  }
}

/// weir never normalises a payload, so there is nothing to turn off.
void parse_rawbytes(Draft& draft, const Option&) { draft.last_content(); }

/// Snort 3: content:"a",nocase,depth 4.
void parse_inline_modifiers(Draft& draft, std::string_view list) {
  for (const std::string_view item : split(list, ',')) {
    const auto [name, value] = first_word(item);
    const auto parse = choose<void (*)(Draft&, const Option&)>(name, {{"nocase", parse_nocase},
                                                                      {"fast_pattern", parse_fast_pattern},
                                                                      {"depth", parse_depth},
                                                                      {"offset", parse_offset},
                                                                      {"distance", parse_distance},
                                                                      {"within", parse_within},
                                                                      {"fast_pattern_offset", nullptr},
                                                                      {"fast_pattern_length", nullptr}});
    if (parse != nullptr) parse(draft, {name, value});
  }
}

void parse_content(Draft& draft, const Option& option) {
  std::string_view value = option.value;
  Content content;
  content.negated = take_negation(value);
  if (!value.starts_with('"')) reject(reason::kSyntax, value, "the pattern must be in double quotes");
  size_t closing = closing_quote(value);
  if (closing == std::string_view::npos) closing = value.size() - 1;
  const std::string_view after = trim(value.substr(closing + 1));
  if (closing == 0 || (!after.empty() && !after.starts_with(','))) {
    reject(reason::kSyntax, after, "text follows the pattern's closing quote",
           "a ';' may be missing; to match a quote, write |22|");
  }
  content.text = read_pattern(value.substr(1, closing - 1), draft.dialect());
  if (const size_t at = value.find("\xc2\xa0"); at != std::string_view::npos) {
    draft.warn({reason::kSyntax, value.substr(at),
                "the pattern has a no-break space, which a plain space does not match",
                "write a plain space, or |c2 a0| if it is meant"});
  }
  if (option.keyword->field.empty()) {
    draft.add(std::move(content));
  } else {
    draft.add_to(option.keyword->field, std::move(content));
  }
  if (!after.empty()) parse_inline_modifiers(draft, after.substr(1));
}

void parse_isdataat(Draft& draft, const Option& option) {
  auto [position, flags] = cut(option.value, ',');
  IsDataAt test;
  test.negated = take_negation(position);
  test.at = draft.read_offset(position, 0, kFarthest);
  while (!flags.empty()) {
    const auto [flag, rest] = cut(flags, ',');
    test.relative |= choose<bool>(flag, {{"relative", true}, {"rawbytes", false}});
    flags = rest;
  }
  // Snort asks for a byte at the position; Suricata, relatively, for that many bytes.
  if (test.relative && draft.is_snort()) ++test.at.constant;
  if (test.relative && test.negated && test.at.variable < 0 && test.at.constant == 1) {
    Content* content = draft.preceding_content();
    if (content != nullptr && !(content->negated && draft.is_snort())) {
      content->ends_with = true;
      return;
    }
  }
  draft.add_after_last(test, test.relative);
}

void parse_bsize(Draft& draft, const Option& option) {
  if (!draft.has_sticky_buffer()) {
    reject(reason::kConflict, {}, "no sticky buffer comes before it", "use dsize for the size of a packet");
  }
  draft.add(Length{read_comparison(option.value, kMax64)});
}

void parse_bufferlen(Draft& draft, const Option& option) {
  const auto [range, flag] = cut(option.value, ',');
  draft.add(
      Length{read_comparison(range, kMax32), !flag.empty() && choose<bool>(flag, {{"relative", true}})});
}

void parse_urilen(Draft& draft, const Option& option) {
  const auto [range, form] = cut(option.value, ',');
  const bool is_raw = form.empty() ? draft.is_snort() : choose<bool>(form, {{"raw", true}, {"norm", false}});
  const std::string_view field = is_raw ? "http.uri.raw" : "http.uri";
  // In Suricata a keyword that works on another buffer ends the sticky one.
  if (!draft.is_snort() && draft.sticky_buffer() != field) draft.select_payload();
  draft.add_to(field, Length{read_size_comparison(range, kMax32, draft.dialect())});
}

void parse_absent(Draft& draft, const Option& option) {
  if (!option.value.empty()) choose<bool>(option.value, {{"or_else", true}});
  draft.allow_absence();
}

void parse_base64_decode(Draft& draft, const Option& option) {
  Base64Decode decode;
  for (const std::string_view item : split(option.value, ',')) {
    const auto [name, value] = first_word(item);
    if (name == "bytes") {
      decode.bytes = read_unsigned(value);
    } else if (name == "offset") {
      decode.offset = read_unsigned(value);
    } else if (item == "relative") {
      decode.relative = true;
    } else if (!item.empty()) {
      reject_word(item, {"bytes", "offset", "relative"});
    }
  }
  draft.add_after_last(decode, true);
}

void parse_base64_data(Draft& draft, const Option&) { draft.select_decoded(); }

constexpr Keyword kContentKeywords[] = {
    {"content", parse_content, Takes::value, kAnyDialect, {}, Role::content},
    {"uricontent", parse_content, Takes::value, kNotSnort3, "http.uri", Role::content},
    {"nocase", parse_nocase, Takes::nothing, kNotSnort3},
    {"depth", parse_depth, Takes::value, kNotSnort3},
    {"offset", parse_offset, Takes::value, kNotSnort3},
    {"distance", parse_distance, Takes::value, kNotSnort3},
    {"within", parse_within, Takes::value, kNotSnort3},
    {"startswith", parse_startswith, Takes::nothing, kSuricata},
    {"endswith", parse_endswith, Takes::nothing, kSuricata},
    {"fast_pattern", parse_fast_pattern, Takes::either, kNotSnort3},
    {"rawbytes", parse_rawbytes, Takes::nothing, kNotSnort3},
    {"isdataat", parse_isdataat, Takes::value, kAnyDialect, {}, Role::match},
    {"bsize", parse_bsize, Takes::value, kSuricata},
    {"bufferlen", parse_bufferlen, Takes::value, kSnort3, {}, Role::match},
    {"urilen", parse_urilen, Takes::value, kNotSnort3},
    {"absent", parse_absent, Takes::either, kSuricata},
    {"base64_decode", parse_base64_decode, Takes::either, kAnyDialect, {}, Role::match},
    {"base64_data", parse_base64_data, Takes::nothing}};

}  // namespace

std::span<const Keyword> content_keywords() { return kContentKeywords; }

}  // namespace weir::rules
