// pcre, and Snort 3's regex.
#include "draft.h"

namespace weir::rules {
namespace {

constexpr std::string_view kBufferFlags = "UIHDMCKPQSYVWZ";
constexpr std::string_view kBuffersOfFlags[kBufferFlags.size()] = {
    "http.uri",      "http.uri.raw",    "http.header",       "http.header.raw",    "http.method",
    "http.cookie",   "http.cookie",     "http.request_body", "http.response_body", "http.stat_code",
    "http.stat_msg", "http.user_agent", "http.host",         "http.host.raw"};

struct PcreText {
  std::string_view pattern;
  std::string_view flags;
  std::string_view captures;
};

/// "/pattern/flags, captures". Nothing after the pattern may hold a slash but a capture's name.
std::optional<PcreText> cut_pcre(std::string_view text) {
  if (!text.starts_with('/')) return std::nullopt;
  size_t end = text.rfind('/');
  for (size_t at = text.find(':'); at < end; at = text.find(':', at + 1)) {
    const std::string_view before = text.substr(0, at);
    if (!before.ends_with("flow") && !before.ends_with("pkt") && !before.ends_with("alert")) continue;
    const size_t slash = before.rfind('/');
    const auto [flags, kind] = cut(before.substr(slash + 1), ',');
    if (slash > 0 && before[slash - 1] != '\\' && std::all_of(flags.begin(), flags.end(), is_alpha) &&
        (kind == "flow" || kind == "pkt" || kind == "alert")) {
      end = slash;
    }
  }
  if (end == 0) return std::nullopt;
  const auto [flags, captures] = cut(text.substr(end + 1), ',');
  return PcreText{text.substr(1, end - 1), flags, captures};
}

std::vector<std::string> read_captures(Draft& draft, std::string_view list, size_t groups) {
  std::vector<std::string> names;
  for (const std::string_view item : split(list, ',')) {
    const auto [kind, name] = cut(item, ':');
    const bool is_stored = choose<bool>(kind, {{"flow", true}, {"pkt", false}, {"alert", false}});
    if (name.empty()) reject_value(item, "flow:NAME");
    if (!is_stored)
      draft.warn({reason::kNotLogged, item, "the rule matches, but " + quote(item) + " is not logged"});
    names.emplace_back(is_stored ? name : std::string_view());
  }
  if (names.size() > groups) reject(reason::kValue, list, "there are more captures than groups");
  return names;
}

void parse_pcre(Draft& draft, const Option& option) {
  std::string_view value = option.value;
  Pcre pcre;
  pcre.negated = take_negation(value);
  const std::optional<PcreText> text = cut_pcre(unquote(value));
  if (!text) reject_value(value, "\"/pattern/flags\"");

  std::string flags;
  std::string_view field;
  for (size_t at = 0; at < text->flags.size(); ++at) {
    const char flag = text->flags[at];
    if (std::string_view("ismxAEG").find(flag) != std::string_view::npos) {
      flags.push_back(flag);
    } else if (flag == 'R') {
      pcre.relative = true;
    } else if (const size_t index = kBufferFlags.find(flag); index != std::string_view::npos) {
      if (!field.empty() && field != kBuffersOfFlags[index]) {
        reject(reason::kConflict, text->flags.substr(at), "the flags name two buffers");
      }
      field = kBuffersOfFlags[index];
    } else if (flag != 'B' && flag != 'O') {
      reject(reason::kValue, text->flags.substr(at), "unknown flag " + quote(text->flags.substr(at, 1)),
             flag == '"' ? "a ';' may be missing" : "");
    }
  }
  pcre.regex = draft.environment().regex(text->pattern, flags);
  if (!text->captures.empty())
    pcre.flow_captures = read_captures(draft, text->captures, pcre.regex->groups());
  if (field.empty()) return draft.add(std::move(pcre));

  field = legacy_http_field(draft, field);
  if (draft.has_sticky_buffer() && draft.sticky_buffer() != field && draft.sticky_buffer() != "file.data") {
    reject(reason::kConflict, text->flags,
           fmt::format("the flags name {}, but the sticky buffer is {}", field, draft.sticky_buffer()));
  }
  draft.add_to(field, std::move(pcre));
}

/// regex:"/pattern/i",relative. The slashes may be left out.
void parse_regex(Draft& draft, const Option& option) {
  const size_t closing = closing_quote(option.value);
  if (!option.value.starts_with('"') || closing == std::string_view::npos) {
    reject_value(option.value, "a pattern in double quotes");
  }
  const std::string_view written = option.value.substr(1, closing - 1);
  const PcreText text = cut_pcre(written).value_or(PcreText{written});
  std::string flags(text.flags);
  for (const std::string_view item : split(option.value.substr(closing + 1), ',')) {
    if (item.empty()) continue;
    flags += choose<std::string_view>(
        item,
        {{"nocase", "i"}, {"dotall", "s"}, {"multiline", "m"}, {"relative", "R"}, {"fast_pattern", ""}});
  }
  Pcre pcre;
  pcre.relative = std::erase(flags, 'R') > 0;
  pcre.regex = draft.environment().regex(text.pattern, flags);
  draft.add(std::move(pcre));
}

constexpr Keyword kPcreKeywords[] = {{"pcre", parse_pcre, Takes::value, kAnyDialect, {}, Role::pcre},
                                     {"regex", parse_regex, Takes::value, kSnort3, {}, Role::match}};

}  // namespace

bool has_buffer_flag(std::string_view value) {
  const std::string_view flags = value.substr(std::min(value.rfind('/'), value.size()));
  return flags.substr(0, flags.find(',')).find_first_of(kBufferFlags) != std::string_view::npos;
}

std::span<const Keyword> pcre_keywords() { return kPcreKeywords; }

}  // namespace weir::rules
