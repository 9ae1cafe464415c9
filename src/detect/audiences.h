#pragma once

#include <absl/container/flat_hash_map.h>

#include "signature.h"
#include "weir/detect/subject.h"

namespace weir::detect {

/// A coarse class of traffic: which ends are inside HOME_NET, and what kind of port the server has. Most
/// rules are for a few of them, so each has literal sets of its own, which are smaller and hit less.
using Audience = uint8_t;

class Audiences {
 public:
  static constexpr size_t kZones = 4;
  /// Ports that no rule names, the others, and one for each of the ports that most payload rules name.
  static constexpr size_t kServices = 5;
  static constexpr size_t kCount = kZones * kServices;
  /// A bit for each audience.
  using Set = uint32_t;

  Audiences() = default;
  Audiences(std::shared_ptr<const rules::AddressSet> home, std::span<const Signature> signatures);

  Audience of(const Subject& subject) const;
  /// At least those in which the rule's header can fit.
  Set of(const rules::Rule& rule, Direction direction);
  /// The same zones, with any port.
  static Set widen(Set set);

 private:
  bool is_home(const Address& address) const { return !home_ || home_->contains(address); }
  /// Bit 1: it has addresses inside HOME_NET. Bit 0: outside.
  unsigned sides_of(const rules::AddressSet* addresses);
  unsigned services_of(const rules::PortSet* ports);

  std::shared_ptr<const rules::AddressSet> home_;
  std::vector<uint8_t> service_by_port_;
  absl::flat_hash_map<const void*, unsigned> known_;  ///< rules share their sets
};

}  // namespace weir::detect
