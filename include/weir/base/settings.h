#pragma once

#include <concepts>
#include <functional>
#include <initializer_list>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "weir/base/time.h"

namespace weir {

struct Setting {
  enum class Shape : uint8_t {
    scalar,
    list,  ///< a YAML sequence, or one comma-separated value
    map    ///< any key below this one: "vars.address-groups.HOME_NET"
  };

  std::string key;
  std::string help;
  std::string accepts;       ///< for messages and the reference: "true or false", "1 to 64"
  std::string default_text;  ///< the variable's value when it was declared
  Shape shape = Shape::scalar;
  /// `name` is the key below a map; `values` has one item unless this is a list. False for a bad value.
  std::function<bool(std::string_view name, const std::vector<std::string>& values)> assign;
};

/// Binds dotted keys to variables. A module keeps its settings in a struct with defaults and names them in
/// one `void declare(SettingTable&)`; parsing, messages and the reference all come from that.
/// The variables must outlive the table.
class SettingTable {
 public:
  void flag(std::string_view key, bool& variable, std::string_view help);
  void text(std::string_view key, std::string& variable, std::string_view help);
  void size(std::string_view key, uint64_t& variable, std::string_view help, uint64_t least = 0);
  void duration(std::string_view key, Duration& variable, std::string_view help);
  void list(std::string_view key, std::vector<std::string>& variable, std::string_view help);
  void map(std::string_view key, std::map<std::string, std::string, std::less<>>& variable,
           std::string_view help);

  template <std::unsigned_integral T>
  void number(std::string_view key, T& variable, uint64_t least, uint64_t most, std::string_view help) {
    add_number(key, variable, least, most, help, [&variable](uint64_t n) { variable = static_cast<T>(n); });
  }
  /// `names` are those of the enumerators, in order from zero.
  template <typename Enum>
  void choice(std::string_view key, Enum& variable, std::initializer_list<std::string_view> names,
              std::string_view help) {
    add_choice(key, static_cast<size_t>(variable), names, help,
               [&variable](uint64_t n) { variable = static_cast<Enum>(n); });
  }
  void add(Setting setting) { settings_.push_back(std::move(setting)); }

  /// Both throw Error for an unknown key or a bad value, with the nearest right spelling.
  void set(std::string_view key, std::string_view value) const;
  void set_list(std::string_view key, const std::vector<std::string>& values) const;

  /// The setting that `key` names, or the map that it lies below; null if neither.
  const Setting* find(std::string_view key) const;
  const std::vector<Setting>& all() const { return settings_; }

 private:
  using Store = std::function<void(uint64_t)>;
  void add_number(std::string_view key, uint64_t now, uint64_t least, uint64_t most, std::string_view help,
                  Store store);
  void add_choice(std::string_view key, size_t now, std::vector<std::string_view> names,
                  std::string_view help, Store store);
  const Setting& require(std::string_view key) const;

  std::vector<Setting> settings_;
};

}  // namespace weir
