#include "header_index.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>

#include "header.h"

namespace weir::detect {

class HeaderIndexBuilder {
 public:
  using Row = std::vector<uint64_t>;
  using Member = HeaderIndex::Member;

  HeaderIndexBuilder(HeaderIndex& index, std::span<const Member> members,
                     std::span<const Signature> signatures, bool enabled)
      : index_(index), members_(members), signatures_(signatures), enabled_(enabled) {}

  /// A row for each value below `count`. `allows(signature, member, value)` is asked only of the rules for
  /// which `cares(signature)`.
  template <typename Cares, typename Allows>
  std::vector<uint32_t> by_value(size_t count, Cares cares, Allows allows) {
    Row row(index_.words_);
    std::vector<size_t> caring;
    for (size_t i = 0; i < members_.size(); ++i) {
      put(row, i, true);
      if (enabled_ && cares(signatures_[members_[i].id])) caring.push_back(i);
    }
    std::vector<uint32_t> rows(count);
    for (size_t value = 0; value < count; ++value) {
      for (const size_t i : caring) put(row, i, allows(signatures_[members_[i].id], members_[i], value));
      rows[value] = intern(row);
    }
    return rows;
  }

  HeaderIndex::Intervals<uint16_t> by_port(std::shared_ptr<const rules::PortSet> rules::Rule::*field) {
    return sweep<uint16_t>(
        [field](const rules::Rule& rule) { return rule.services != 0 ? nullptr : (rule.*field).get(); },
        [](const rules::PortRange& range, auto edge) {
          edge(range.first);
          if (range.last != 0xffff) edge(static_cast<uint16_t>(range.last + 1));
        });
  }

  HeaderIndex::AddressIntervals by_address(std::shared_ptr<const rules::AddressSet> rules::Rule::*field) {
    const HeaderIndex::Intervals<Address> all = sweep<Address>(
        [field](const rules::Rule& rule) { return (rule.*field).get(); },
        [](const AddressRange& range, auto edge) {
          edge(range.first);
          const Address next{range.last.high + (range.last.low == ~uint64_t{0} ? 1 : 0), range.last.low + 1};
          if (next != Address{}) edge(next);
        });
    // IPv4's edges are nearly all of them, and are searched as 32-bit numbers.
    HeaderIndex::AddressIntervals split{.v4 = {{0}, {all.find(Address::v4(0))}}};
    for (size_t i = 0; i < all.starts.size(); ++i) {
      if (all.starts[i].is_v4()) {
        split.v4.starts.push_back(all.starts[i].v4_value());
        split.v4.rows.push_back(all.rows[i]);
      }
      if (!all.starts[i].is_v4() || i + 1 == all.starts.size() || !all.starts[i + 1].is_v4()) {
        split.v6.starts.push_back(all.starts[i]);
        split.v6.rows.push_back(all.rows[i]);
      }
    }
    for (uint64_t first = 0; first <= uint64_t{1} << 32; first += 1U << split.kPrefixShift) {
      const std::vector<uint32_t>& starts = split.v4.starts;
      split.v4_by_prefix.push_back(std::upper_bound(starts.begin(), starts.end(), first) - starts.begin() -
                                   1);
    }
    return split;
  }

 private:
  static void put(Row& row, size_t bit, bool value) {
    row[bit / 64] = (row[bit / 64] & ~(uint64_t{1} << bit % 64)) | uint64_t{value} << bit % 64;
  }

  uint32_t intern(const Row& row) {
    const auto [known, is_new] = known_rows_.try_emplace(row, static_cast<uint32_t>(index_.rows_.size()));
    if (is_new) index_.rows_.insert(index_.rows_.end(), row.begin(), row.end());
    return known->second;
  }

  /// Walks the edges of every set's ranges in order; at each, the bits of the rules with that set flip.
  template <typename Value, typename SetOf, typename EdgesOf>
  HeaderIndex::Intervals<Value> sweep(SetOf set_of, EdgesOf edges_of) {
    Row row(index_.words_);
    absl::flat_hash_map<const void*, uint32_t> set_numbers;
    std::vector<std::vector<uint32_t>> users;
    std::vector<std::pair<Value, uint32_t>> edges;
    for (uint32_t i = 0; i < members_.size(); ++i) {
      const rules::Rule& rule = *signatures_[members_[i].id].rule;
      const auto* set = enabled_ && !rule.either_way ? set_of(rule) : nullptr;
      put(row, i, set == nullptr);
      if (set == nullptr) continue;
      const auto number = set_numbers.try_emplace(set, static_cast<uint32_t>(users.size())).first->second;
      if (number == users.size()) {
        users.emplace_back();
        for (const auto& range : set->ranges)
          edges_of(range, [&](Value at) { edges.emplace_back(at, number); });
      }
      users[number].push_back(i);
    }
    std::sort(edges.begin(), edges.end());

    HeaderIndex::Intervals<Value> intervals{{Value{}}, {intern(row)}};
    for (size_t at = 0; at < edges.size(); ++at) {
      for (const uint32_t user : users[edges[at].second]) row[user / 64] ^= uint64_t{1} << user % 64;
      if (at + 1 < edges.size() && edges[at + 1].first == edges[at].first) continue;
      intervals.starts.push_back(edges[at].first);
      intervals.rows.push_back(intern(row));
    }
    return intervals;
  }

  HeaderIndex& index_;
  std::span<const Member> members_;
  std::span<const Signature> signatures_;
  bool enabled_;
  absl::flat_hash_map<Row, uint32_t> known_rows_;
};

namespace {

using HeaderField = rules::HeaderTest::Field;

bool header_tests_allow(const Signature& signature, HeaderField field, uint64_t value) {
  return std::all_of(signature.rule->conditions.begin(), signature.rule->conditions.end(),
                     [&](const rules::Condition& condition) {
                       const auto* test = std::get_if<rules::HeaderTest>(&condition);
                       return test == nullptr || test->field != field || test->comparison.holds(value);
                     });
}

}  // namespace

HeaderIndex::HeaderIndex(std::span<const Member> members, std::span<const Signature> signatures, bool enabled)
    : words_((members.size() + 63) / 64) {
  for (const Member& member : members) ids_.push_back(member.id);
  HeaderIndexBuilder builder(*this, members, signatures, enabled);
  by_source_ = builder.by_address(&rules::Rule::source);
  by_destination_ = builder.by_address(&rules::Rule::destination);
  by_source_port_ = builder.by_port(&rules::Rule::source_ports);
  by_destination_port_ = builder.by_port(&rules::Rule::destination_ports);

  const auto always = [](const Signature&) { return true; };
  const auto has_conditions = [](const Signature& signature) { return !signature.rule->conditions.empty(); };
  by_transport_ = builder.by_value(512, always, [](const Signature& signature, const Member&, size_t value) {
    const rules::Rule& rule = *signature.rule;
    return carries(rule.transport, static_cast<uint8_t>(value / 2)) && rule.established != (value % 2 == 0) &&
           header_tests_allow(signature, HeaderField::ip_protocol, value / 2);
  });
  for (const Direction direction : kDirections) {
    by_app_[direction] = builder.by_value(
        app::protocols().size(), always,
        [direction](const Signature& signature, const Member& member, size_t value) {
          return member.directions[direction] && (signature.protocols[direction] >> value & 1) != 0;
        });
  }
  by_flags_or_type_ = builder.by_value(
      kNoPacket + 1, has_conditions, [](const Signature& signature, const Member&, size_t value) {
        return value == kNoPacket || (header_tests_allow(signature, HeaderField::tcp_flags, value) &&
                                      header_tests_allow(signature, HeaderField::icmp_type, value));
      });
  by_size_ = builder.by_value(
      kLargeSize + 1,
      [&](const Signature& signature) { return signature.has_payload || has_conditions(signature); },
      [](const Signature& signature, const Member&, size_t size) {
        return size == kLargeSize || ((size != 0 || !signature.has_payload) &&
                                      header_tests_allow(signature, HeaderField::payload_size, size));
      });
}

HeaderClass HeaderIndex::classify(const Endpoint& source, const Endpoint& destination) const {
  return {{by_source_.find(source.address), by_destination_.find(destination.address),
           by_source_port_.find(source.port), by_destination_port_.find(destination.port)}};
}

}  // namespace weir::detect
