#pragma once

#include <bit>

#include "signature.h"
#include "weir/detect/subject.h"

namespace weir::detect {

/// Finds, among rules that no literal wakes, those whose header can fit a packet. Each header field selects a
/// row with a bit for every rule that allows its value, and the rows are ANDed. It may let through a rule
/// that does not fit, but never holds back one that does.
class HeaderIndex {
 public:
  HeaderIndex() = default;
  /// `members` are in ascending order, each with the directions it is indexed for.
  struct Member {
    SignatureId id = 0;
    PerDirection<bool> directions;
  };
  HeaderIndex(std::span<const Member> members, std::span<const Signature> signatures, bool enabled);

  bool empty() const { return ids_.empty(); }
  HeaderClass classify(const Endpoint& source, const Endpoint& destination) const;

  /// Calls `take` with each rule, in order.
  template <typename Take>
  void select(const HeaderClass& header, const Subject& subject, Take&& take) const {
    const std::array<uint32_t, 4> packet = classify_packet(subject);
    const uint64_t* rows = rows_.data();
    for (size_t word = 0; word < words_; ++word) {
      uint64_t bits = rows[header.rows[0] + word] & rows[header.rows[1] + word] &
                      rows[header.rows[2] + word] & rows[header.rows[3] + word] & rows[packet[0] + word] &
                      rows[packet[1] + word] & rows[packet[2] + word] & rows[packet[3] + word];
      for (; bits != 0; bits &= bits - 1) take(ids_[word * 64 + std::countr_zero(bits)]);
    }
  }

 private:
  friend class HeaderIndexBuilder;

  /// rows[i] is for the values from starts[i] up to the next start.
  template <typename Value>
  struct Intervals {
    std::vector<Value> starts;
    std::vector<uint32_t> rows;

    uint32_t find(const Value& value) const { return find(value, 0, starts.size()); }
    uint32_t find(const Value& value, size_t first, size_t count) const {
      for (; count > 1; count -= count / 2) {
        first += starts[first + count / 2] <= value ? count / 2 : 0;
      }
      return rows[first];
    }
  };
  struct AddressIntervals {
    static constexpr unsigned kPrefixShift = 20;

    Intervals<uint32_t> v4;
    Intervals<Address> v6;
    /// The interval in which each /12 begins. It saves most of the search, whose every step misses the cache.
    std::vector<uint32_t> v4_by_prefix;

    uint32_t find(const Address& address) const {
      if (!address.is_v4()) return v6.find(address);
      const uint32_t* const place = &v4_by_prefix[address.v4_value() >> kPrefixShift];
      return v4.find(address.v4_value(), place[0], place[1] - place[0] + 1);
    }
  };

  /// Payload sizes from here on share a row.
  static constexpr size_t kLargeSize = 1500;
  static constexpr size_t kNoPacket = 256;

  std::array<uint32_t, 4> classify_packet(const Subject& subject) const {
    const decode::Packet* packet = subject.packet;
    const size_t kind = packet == nullptr   ? kNoPacket
                        : packet->is_tcp()  ? packet->tcp.flags
                        : packet->is_icmp() ? packet->icmp.type
                                            : 0;
    const size_t size = packet == nullptr ? kLargeSize : std::min(packet->payload.size(), kLargeSize);
    return {by_transport_[subject.protocol * 2 + (subject.established ? 1 : 0)],
            by_app_[subject.direction][subject.app_protocol], by_flags_or_type_[kind], by_size_[size]};
  }

  std::vector<SignatureId> ids_;
  size_t words_ = 0;
  std::vector<uint64_t> rows_;
  AddressIntervals by_source_;
  AddressIntervals by_destination_;
  Intervals<uint16_t> by_source_port_;
  Intervals<uint16_t> by_destination_port_;
  std::vector<uint32_t> by_transport_;
  PerDirection<std::vector<uint32_t>> by_app_;
  std::vector<uint32_t> by_flags_or_type_;
  std::vector<uint32_t> by_size_;
};

}  // namespace weir::detect
