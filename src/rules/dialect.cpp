#include "dialect.h"

#include <algorithm>

#include "statement.h"
#include "values.h"

namespace weir::rules {
namespace {

/// Talos keeps its metadata in alphabetical order, and one of these always comes first.
bool is_talos_metadata(std::string_view value) {
  return value.starts_with("policy ") || value.starts_with("ruleset ") || value.starts_with("service ") ||
         value.starts_with("impact_flag ");
}

/// Whether something follows the closing quote: content:"a",nocase.
bool has_inline_modifiers(std::string_view value) {
  take_negation(value);
  return value.starts_with('"') && !value.ends_with('"') &&
         trim(value.substr(std::min(closing_quote(value), value.size() - 1) + 1)).starts_with(',');
}

}  // namespace

Dialects possible_dialects(const Statement& statement) {
  Dialects possible = statement.source.empty() ? kSnort3 : kAnyDialect;
  Dialects likely = kAnyDialect;
  bool has_snort3_form = possible == kSnort3;
  const auto narrow = [&possible](Dialects dialects) { possible &= dialects; };

  // http_uri and its kind follow a content in Suricata and Snort 2, and come before one in Snort 3.
  bool content_awaits_buffer = false;
  bool buffer_awaits_match = false;
  for (const Option& option : statement.options) {
    if (option.keyword == nullptr) continue;
    narrow(option.keyword->dialects);
    has_snort3_form |= option.keyword->dialects == kSnort3;
    switch (option.keyword->role) {
      case Role::content:
        if (has_inline_modifiers(option.value)) {
          narrow(kSnort3);
          has_snort3_form = true;
        }
        content_awaits_buffer = true;
        buffer_awaits_match = false;
        break;
      case Role::pcre:
        if (has_buffer_flag(option.value)) narrow(kNotSnort3);
        buffer_awaits_match = false;
        break;
      case Role::match: buffer_awaits_match = false; break;
      case Role::modifier_or_buffer:
        if (!content_awaits_buffer || !option.value.empty()) narrow(kSnort3);
        content_awaits_buffer = false;
        buffer_awaits_match = true;
        break;
      case Role::metadata:
        if (is_talos_metadata(option.value)) likely = kSnort;
        break;
      case Role::other: break;
    }
  }
  // A rule that fits no dialect is read in the one that shows its mistake best.
  if (possible == 0) return has_snort3_form ? kSnort3 : kSuricata;
  if (buffer_awaits_match && (possible & kNotSnort3) != 0) possible &= kNotSnort3;
  return (possible & likely) != 0 ? possible & likely : possible;
}

void Neighbourhood::note(Dialects possible) {
  if (possible != kAnyDialect) latest_[noted_++ % kSize] = possible;
}

bool Neighbourhood::is_mixed() const {
  return std::find(latest_.begin(), latest_.end(), kSnort3) != latest_.end() &&
         std::any_of(latest_.begin(), latest_.end(), [](Dialects d) { return d != 0 && (d & kSnort3) == 0; });
}

Dialect Neighbourhood::likeliest(Dialects possible) const {
  Dialect best = Dialect::suricata;
  ptrdiff_t most = -1;
  for (const Dialect dialect : {Dialect::suricata, Dialect::snort2, Dialect::snort3}) {
    const Dialects bit = 1 << static_cast<int>(dialect);
    if ((possible & bit) == 0) continue;
    const ptrdiff_t votes =
        std::count_if(latest_.begin(), latest_.end(), [bit](Dialects d) { return d & bit; });
    if (votes > most) {
      best = dialect;
      most = votes;
    }
  }
  return best;
}

}  // namespace weir::rules
