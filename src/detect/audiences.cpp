#include "audiences.h"

#include <algorithm>

namespace weir::detect {
namespace {

constexpr size_t kPorts = 65536;
/// A rule with a wider range of ports does not name any of them.
constexpr size_t kWidestNamedRange = 16;
constexpr uint8_t kUnnamed = 0;
constexpr uint8_t kNamed = 1;

const rules::PortSet* server_ports(const rules::Rule& rule, Direction direction) {
  if (rule.either_way || rule.services != 0) return nullptr;
  return (direction == Direction::to_server ? rule.destination_ports : rule.source_ports).get();
}

}  // namespace

Audiences::Audiences(std::shared_ptr<const rules::AddressSet> home, std::span<const Signature> signatures)
    : home_(std::move(home)), service_by_port_(kPorts, kUnnamed) {
  absl::flat_hash_map<const rules::PortSet*, uint32_t> users;
  for (const Signature& signature : signatures) {
    for (const Direction direction : kDirections) {
      if (signature.has_payload && signature.protocols[direction] != 0)
        ++users[server_ports(*signature.rule, direction)];
    }
  }
  users.erase(nullptr);
  std::vector<uint32_t> namings(kPorts);
  for (const auto& [ports, count] : users) {
    for (const rules::PortRange range : ports->ranges) {
      if (size_t{range.last} - range.first >= kWidestNamedRange) continue;
      for (size_t port = range.first; port <= range.last; ++port) {
        namings[port] += count;
        service_by_port_[port] = kNamed;
      }
    }
  }
  for (uint8_t service = kNamed + 1; service < kServices; ++service) {
    const auto most = std::max_element(namings.begin(), namings.end());
    if (std::exchange(*most, 0) != 0) service_by_port_[most - namings.begin()] = service;
  }
}

Audience Audiences::of(const Subject& subject) const {
  const Endpoint& server = subject.direction == Direction::to_server ? subject.destination : subject.source;
  return service_by_port_[server.port] * kZones + (is_home(subject.source.address) ? 2 : 0) +
         (is_home(subject.destination.address) ? 1 : 0);
}

unsigned Audiences::sides_of(const rules::AddressSet* addresses) {
  if (!home_) return 2;
  if (addresses == nullptr) return 3;
  const auto [known, is_new] = known_.try_emplace(addresses, 0);
  for (size_t i = 0; is_new && i < addresses->ranges.size(); ++i) {
    const AddressRange& range = addresses->ranges[i];
    const auto near =
        std::partition_point(home_->ranges.begin(), home_->ranges.end(),
                             [&range](const AddressRange& other) { return other.last < range.first; });
    const bool overlaps = near != home_->ranges.end() && near->first <= range.last;
    const bool lies_inside = overlaps && near->first <= range.first && range.last <= near->last;
    known->second |= (overlaps ? 2 : 0) | (lies_inside ? 0 : 1);
  }
  return known->second;
}

unsigned Audiences::services_of(const rules::PortSet* ports) {
  if (ports == nullptr) return (1U << kServices) - 1;
  const auto [known, is_new] = known_.try_emplace(ports, 0);
  unsigned services = known->second;
  for (size_t i = 0; is_new && i < ports->ranges.size(); ++i) {
    for (size_t port = ports->ranges[i].first; port <= ports->ranges[i].last; ++port)
      services |= 1U << service_by_port_[port];
  }
  return known->second = services;
}

Audiences::Set Audiences::of(const rules::Rule& rule, Direction direction) {
  const auto zones_between = [](unsigned from, unsigned to) {
    return ((from & 2) != 0 ? to << 2 : 0) | ((from & 1) != 0 ? to : 0);
  };
  const unsigned sources = sides_of(rule.source.get());
  const unsigned destinations = sides_of(rule.destination.get());
  const unsigned zones =
      zones_between(sources, destinations) | (rule.either_way ? zones_between(destinations, sources) : 0);
  const unsigned services = services_of(server_ports(rule, direction));
  Set set = 0;
  for (size_t service = 0; service < kServices; ++service)
    set |= (services >> service & 1) * zones << service * kZones;
  return set;
}

Audiences::Set Audiences::widen(Set set) {
  Set zones = 0;
  for (size_t service = 0; service < kServices; ++service)
    zones |= set >> service * kZones & ((1U << kZones) - 1);
  for (size_t service = 0; service < kServices; ++service) set |= zones << service * kZones;
  return set;
}

}  // namespace weir::detect
