#include "weir/base/settings.h"

#include <fmt/format.h>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir {
namespace {

using Texts = std::vector<std::string>;

/// A scalar setting whose `parse` returns an optional for `store`.
template <typename Parse, typename Store>
Setting scalar(std::string_view key, std::string_view help, std::string accepts, std::string now, Parse parse,
               Store store) {
  return {std::string(key),
          std::string(help),
          std::move(accepts),
          std::move(now),
          Setting::Shape::scalar,
          [parse = std::move(parse), store = std::move(store)](std::string_view, const Texts& values) {
            const auto parsed = parse(values.front());
            if (parsed) store(*parsed);
            return parsed.has_value();
          }};
}

std::string exact_size(uint64_t bytes) {
  size_t power = 0;
  for (; bytes != 0 && bytes % kKiB == 0 && power < 4; bytes /= kKiB) ++power;
  return power == 0 ? std::to_string(bytes) : fmt::format("{}{}iB", bytes, "KMGT"[power - 1]);
}

void assign_or_throw(const Setting& setting, std::string_view key, const Texts& values) {
  const std::string_view name = key.substr(std::min(key.size(), setting.key.size() + 1));
  if (setting.assign(name, values)) return;
  throw Error(fmt::format("{}: bad value '{}'; expected {}", printable(key),
                          printable(fmt::format("{}", fmt::join(values, ","))), setting.accepts));
}

}  // namespace

void SettingTable::flag(std::string_view key, bool& variable, std::string_view help) {
  add(scalar(key, help, "true or false", variable ? "true" : "false", parse_flag,
             [&variable](bool value) { variable = value; }));
}

void SettingTable::text(std::string_view key, std::string& variable, std::string_view help) {
  add(scalar(
      key, help, "text", variable, [](const std::string& value) { return std::optional(value); },
      [&variable](const std::string& value) { variable = value; }));
}

void SettingTable::size(std::string_view key, uint64_t& variable, std::string_view help, uint64_t least) {
  const auto parse = [least](std::string_view text) {
    const auto bytes = parse_size(text);
    return bytes && *bytes >= least ? bytes : std::nullopt;
  };
  add(scalar(key, help, least == 0 ? "a size such as 64MiB" : "a size of at least " + exact_size(least),
             exact_size(variable), parse, [&variable](uint64_t value) { variable = value; }));
}

void SettingTable::duration(std::string_view key, Duration& variable, std::string_view help) {
  add(scalar(key, help, "a time such as 30s, 5m or 7d", format_duration(variable), parse_duration,
             [&variable](Duration value) { variable = value; }));
}

void SettingTable::list(std::string_view key, Texts& variable, std::string_view help) {
  add({std::string(key), std::string(help), "a list", fmt::format("[{}]", fmt::join(variable, ", ")),
       Setting::Shape::list, [&variable](std::string_view, const Texts& values) {
         variable = values;
         return true;
       }});
}

void SettingTable::map(std::string_view key, std::map<std::string, std::string, std::less<>>& variable,
                       std::string_view help) {
  add({std::string(key), std::string(help), "names below it, each with a value", "", Setting::Shape::map,
       [&variable](std::string_view name, const Texts& values) {
         if (!name.empty()) variable[std::string(name)] = values.front();
         return !name.empty();
       }});
}

void SettingTable::add_number(std::string_view key, uint64_t now, uint64_t least, uint64_t most,
                              std::string_view help, Store store) {
  const auto parse = [least, most](std::string_view text) {
    const auto number = parse_number<uint64_t>(trim(text));
    return number && *number >= least && *number <= most ? number : std::nullopt;
  };
  add(scalar(key, help, fmt::format("{} to {}", least, most), std::to_string(now), parse, std::move(store)));
}

void SettingTable::add_choice(std::string_view key, size_t now, std::vector<std::string_view> names,
                              std::string_view help, Store store) {
  const auto parse = [names, key = std::string(key)](std::string_view text) -> std::optional<uint64_t> {
    for (size_t i = 0; i < names.size(); ++i) {
      if (equals_nocase(names[i], trim(text))) return i;
    }
    const std::string_view nearest = nearest_spelling(text, names);
    if (nearest.empty()) return std::nullopt;
    throw Error(fmt::format("{}: bad value '{}'; did you mean '{}'?", key, printable(text), nearest));
  };
  add(scalar(key, help, fmt::format("one of {}", fmt::join(names, ", ")), std::string(names.at(now)), parse,
             std::move(store)));
}

const Setting* SettingTable::find(std::string_view key) const {
  for (const Setting& setting : settings_) {
    if (!key.starts_with(setting.key)) continue;
    if (key.size() == setting.key.size()) return &setting;
    if (setting.shape == Setting::Shape::map && key[setting.key.size()] == '.') return &setting;
  }
  return nullptr;
}

const Setting& SettingTable::require(std::string_view key) const {
  if (const Setting* setting = find(key)) return *setting;
  std::vector<std::string_view> keys;
  keys.reserve(settings_.size());
  for (const Setting& setting : settings_) keys.emplace_back(setting.key);
  const std::string_view nearest = nearest_spelling(key, keys);
  throw Error(fmt::format("unknown setting '{}'{}", printable(key),
                          nearest.empty() ? "" : fmt::format("; did you mean '{}'?", nearest)));
}

void SettingTable::set(std::string_view key, std::string_view value) const {
  const Setting& setting = require(key);
  if (setting.shape != Setting::Shape::list) return assign_or_throw(setting, key, {std::string(value)});
  value = trim(value);
  if (value.starts_with('[') && value.ends_with(']')) value = value.substr(1, value.size() - 2);
  Texts items;
  for (const std::string_view item : split(value, ',')) {
    if (!item.empty()) items.emplace_back(item);
  }
  assign_or_throw(setting, key, items);
}

void SettingTable::set_list(std::string_view key, const Texts& values) const {
  const Setting& setting = require(key);
  if (setting.shape == Setting::Shape::list) return assign_or_throw(setting, key, values);
  // YAML reads an unquoted address list as a sequence.
  assign_or_throw(setting, key, {fmt::format("[{}]", fmt::join(values, ","))});
}

}  // namespace weir
