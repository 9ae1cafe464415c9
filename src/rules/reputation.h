#pragma once

#include "weir/rules/lists.h"

namespace weir::rules {

/// Scores of hosts and networks by category, from Suricata's reputation files.
class Reputation {
 public:
  /// Throws Error, naming the file and line of a mistake.
  explicit Reputation(const Settings& settings);

  std::optional<uint8_t> category(std::string_view name) const;
  /// That of the smallest network which holds the address.
  std::optional<uint8_t> score(uint8_t category, const Address& address) const;

 private:
  static constexpr size_t kOutermost = SIZE_MAX;
  struct Network {
    AddressRange range;
    size_t parent = kOutermost;  ///< the smallest network around this one
    uint8_t score = 0;
  };

  void read_categories(const std::string& path);
  void read_scores(const std::string& path);
  static void nest(std::vector<Network>& networks);

  std::map<std::string, uint8_t, std::less<>> categories_;
  std::map<uint8_t, std::vector<Network>> networks_;  ///< sorted, each before those inside it
};

}  // namespace weir::rules
