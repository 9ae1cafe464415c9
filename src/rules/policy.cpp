#include "policy.h"

#include <fnmatch.h>

#include "paths.h"
#include "values.h"

namespace weir::rules {
namespace {

/// Takes "from ADDRESSES", "to ADDRESSES" or "host ADDRESSES" off the end of `text`.
Threshold take_suppression(std::string_view& text, SetReader<AddressSet>& addresses) {
  using Track = Threshold::Track;
  constexpr Choice<Track> kSides[] = {
      {" from ", Track::source}, {" to ", Track::destination}, {" host ", Track::either}};
  Threshold threshold{Threshold::Type::suppress};
  for (const auto& side : kSides) {
    const size_t at = text.find(side.name);
    if (at == std::string_view::npos) continue;
    threshold.track = side.value;
    threshold.addresses = addresses.read(trim(text.substr(at + side.name.size())));
    text = trim(text.substr(0, at));
    break;
  }
  return threshold;
}

bool has_metadata(const Statement& statement, std::string_view key, std::string_view wanted) {
  for (const Option& option : statement.options) {
    if (!equals_nocase(option.name, "metadata")) continue;
    for (std::string_view rest = option.value; !rest.empty();) {
      const auto [name, value] = first_word(take_list_item(rest));
      if (equals_nocase(name, key) && (wanted.empty() || equals_nocase(value, wanted))) return true;
    }
  }
  return false;
}

}  // namespace

void PolicyTable::Entry::read_selector(std::string_view text) {
  auto [kind, rest] = cut(text, ':');
  if (!kind.empty() && is_alpha(kind.front())) {
    by = choose<By>(
        kind, {{"sid", By::sid}, {"class", By::classtype}, {"file", By::file}, {"metadata", By::metadata}});
  } else if (rest.empty()) {
    rest = kind;
  } else {
    gid = read_unsigned(kind);
  }
  if (rest.empty()) reject_value(rest, "a sid, class:NAME, file:GLOB or metadata:KEY=VALUE");
  if (by == By::sid) {
    const auto [first, last] = cut(rest, '-');
    sids = {read_unsigned(first), read_unsigned(last.empty() ? first : last)};
  } else if (by == By::metadata) {
    std::tie(name, value) = rest.find('=') != std::string_view::npos ? cut(rest, '=') : first_word(rest);
  } else {
    name = rest;
  }
}

bool PolicyTable::Entry::selects(const Subject& subject) const {
  switch (by) {
    case By::sid: return sids.holds(subject.sid) && gid.value_or(subject.gid) == subject.gid;
    case By::classtype: return equals_nocase(subject.statement.value_of("classtype"), name);
    case By::metadata: return has_metadata(subject.statement, name, value);
    case By::file: {
      const std::string file(name.find('/') == std::string::npos ? file_name_of(subject.file) : subject.file);
      return ::fnmatch(name.c_str(), file.c_str(), 0) == 0;
    }
  }
  return false;
}

PolicyTable::PolicyTable(const Policy& policy, SetReader<AddressSet>& addresses) {
  add(Verb::enable, "policy.enable", policy.enable, addresses);
  add(Verb::disable, "policy.disable", policy.disable, addresses);
  add(Verb::drop, "policy.drop", policy.drop, addresses);
  add(Verb::suppress, "policy.suppress", policy.suppress, addresses);
}

void PolicyTable::add(Verb verb, std::string_view key, const std::vector<std::string>& texts,
                      SetReader<AddressSet>& addresses) {
  for (std::string_view text : texts) {
    Entry entry{fmt::format("{}: {}", key, quote(text)), verb};
    try {
      if (verb == Verb::suppress) entry.suppression = take_suppression(text, addresses);
      entry.read_selector(text);
    } catch (const Rejection& rejection) {
      throw Error(fmt::format("{}: {}", entry.source, rejection.with_suggestion()));
    }
    entries_.push_back(std::move(entry));
  }
}

bool PolicyTable::enables_any() const { return !entries_.empty() && entries_.front().verb == Verb::enable; }

std::optional<bool> PolicyTable::switches(const Subject& subject) {
  std::optional<bool> enabled;
  bool by_one_sid = false;
  for (Entry& entry : entries_) {
    if (entry.verb > Verb::disable || !entry.selects(subject)) continue;
    entry.is_used = true;
    const bool names_one_sid = entry.by == By::sid && entry.sids.low == entry.sids.high;
    if (by_one_sid && !names_one_sid) continue;
    by_one_sid = names_one_sid;
    enabled = entry.verb == Verb::enable;
  }
  return enabled;
}

void PolicyTable::amend(const Subject& subject, Rule& rule) {
  for (Entry& entry : entries_) {
    if (entry.verb <= Verb::disable || !entry.selects(subject)) continue;
    entry.is_used = true;
    if (entry.verb == Verb::suppress) {
      rule.thresholds.push_back(entry.suppression);
    } else if (rule.action == Action::alert && !rule.silent) {
      // A noalert rule only takes notes for other rules, mostly on harmless traffic.
      rule.action = Action::drop;
    }
  }
}

std::vector<std::string> PolicyTable::unused() const {
  std::vector<std::string> sources;
  for (const Entry& entry : entries_) {
    if (!entry.is_used) sources.push_back(entry.source);
  }
  return sources;
}

}  // namespace weir::rules
