#include <absl/container/flat_hash_map.h>

#include <deque>

#include "anomalies.h"
#include "key.h"
#include "pieces.h"
#include "queue.h"

namespace weir::flow {

constexpr size_t kLongestPayload = 0xffff;
constexpr size_t kFixedIpv6Header = 40, kIpv6FragmentHeader = 8;

struct DatagramName {
  Address source;
  Address destination;
  uint64_t scope = 0;
  uint32_t id = 0;

  bool operator==(const DatagramName&) const = default;
};

struct DatagramNameHash {
  KeyHash hash;

  size_t operator()(const DatagramName& name) const {
    return hash({Endpoint{name.source, 0}, Endpoint{name.destination, 1}, name.scope, name.id});
  }
};

struct Datagram {
  Datagram(const DatagramName& own_name, Budget& budget) : name(own_name), charge(budget) {}

  DatagramName name;
  Pieces pieces;
  std::vector<uint8_t> header;  ///< of the first fragment, made fit for the whole
  std::optional<int64_t> size;  ///< known from the last fragment
  Timestamp last;
  uint8_t ttl = 0;
  bool ttl_varies = false;
  bool is_blocked = false;
  Charge charge;
  Links<Datagram> links;

  size_t footprint() const {
    return sizeof *this + 2 * sizeof name + 32 + header.size() + pieces.footprint();
  }
  bool is_complete() const { return size && !header.empty() && static_cast<int64_t>(pieces.size()) == *size; }
};

namespace {

Bytes data_of(const decode::Packet& fragment) {
  return fragment.network.subspan(fragment.network_header.size());
}

std::vector<uint8_t> unfragmented_header(const decode::Packet& first) {
  std::vector<uint8_t> header(first.network_header.begin(), first.network_header.end());
  if (first.ip_version == 4) {
    header[6] &= 0xc0;
  } else {
    header[first.ip.fragment_link] = header[header.size() - kIpv6FragmentHeader];
    header.resize(header.size() - kIpv6FragmentHeader);
  }
  return header;
}

/// What the IP header's length field would say of a datagram with that header and so much data.
size_t length_field(int version, size_t header, size_t data) {
  return header + data - (version == 4 ? 0 : kFixedIpv6Header);
}

/// Whether the fragment disagrees with the others about where the datagram ends.
bool moves_end(const Datagram& datagram, int64_t end, bool is_last) {
  if (datagram.size) return is_last ? end != *datagram.size : end > *datagram.size;
  return is_last && !datagram.pieces.empty() && datagram.pieces.end_offset() > end;
}

}  // namespace

struct Defragmenter::State {
  const Settings settings;
  Budget& budget;
  CounterRegistry& counters;
  absl::flat_hash_map<DatagramName, std::unique_ptr<Datagram>, DatagramNameHash> datagrams;
  Queue<Datagram> by_age;
  std::deque<std::vector<uint8_t>> results;  ///< by tunnel depth
  bool must_drop = false;
  bool out_of_memory = false;
  Counter& fragments = counters.counter("defrag.fragments", "IP fragments");
  Counter& reassembled = counters.counter("defrag.reassembled", "Datagrams put together");
  Counter& timeouts = counters.counter("defrag.timeouts", "Datagrams that were never completed");
  Counter& evicted = counters.counter("defrag.evicted", "Incomplete datagrams given up to free memory");
  Counter& conflicts = counters.counter("defrag.overlap_diff_data", "Fragments that contradict earlier ones");

  DatagramName name_of(const decode::Packet& fragment) const {
    // IPv6 leaves the protocol out of a datagram's name (RFC 8200, 4.5): the packet's is always "fragment".
    return {fragment.source.address, fragment.destination.address,
            scope_of(fragment, fragment.protocol, settings), fragment.ip.id};
  }

  Datagram& find_or_start(const decode::Packet& fragment) {
    const DatagramName name = name_of(fragment);
    std::unique_ptr<Datagram>& slot = datagrams[name];
    if (slot != nullptr) by_age.remove(*slot);
    if (slot == nullptr || fragment.frame->time - slot->last >= settings.fragment_timeout) {
      if (slot != nullptr && !slot->is_blocked) timeouts.add();
      slot = std::make_unique<Datagram>(name, budget);
      slot->ttl = fragment.ip.ttl;
    }
    slot->last = fragment.frame->time;
    by_age.push(*slot);
    return *slot;
  }

  void erase(Datagram& datagram) {
    by_age.remove(datagram);
    datagrams.erase(DatagramName(datagram.name));
  }

  /// Makes room at the cost of the oldest datagrams. False if it had to give up this one.
  bool account(Datagram& datagram, decode::Packet* cause) {
    while (!datagram.charge.try_resize(datagram.footprint())) {
      Datagram& oldest = *by_age.oldest();
      const bool is_own = &oldest == &datagram;
      erase(oldest);
      evicted.add();
      if (cause != nullptr) {
        note(*cause, cause->ip_version == 4 ? Anomaly("decoder.ipv4.frag_ignored")
                                            : Anomaly("decoder.ipv6.frag_ignored"));
      }
      if (is_own) return false;
    }
    return true;
  }

  void block(Datagram& datagram) {
    datagram.pieces.clear();
    datagram.is_blocked = true;
    account(datagram, nullptr);
  }

  /// False if the fragment is left out.
  bool admit(Datagram& datagram, decode::Packet& fragment) {
    const bool v4 = fragment.ip_version == 4;
    const Bytes data = data_of(fragment);
    const int64_t offset = fragment.ip.fragment_offset;
    const int64_t end = offset + std::ssize(data);
    const Pieces::Overlap overlap = datagram.pieces.compare(offset, data);
    const bool is_misfit = moves_end(datagram, end, !fragment.ip.more_fragments);
    if (overlap != Pieces::Overlap::none || is_misfit) {
      note(fragment, v4 ? Anomaly("decoder.ipv4.frag_overlap") : Anomaly("decoder.ipv6.frag_overlap"));
    }
    if (overlap == Pieces::Overlap::different || is_misfit) {
      conflicts.add();
      must_drop = settings.is_inline;
      if (must_drop || is_misfit) return false;
    }
    if (offset == 0 && datagram.header.empty()) datagram.header = unfragmented_header(fragment);
    if (!fragment.ip.more_fragments) datagram.size = end;
    datagram.ttl_varies |= fragment.ip.ttl != datagram.ttl;
    datagram.pieces.insert(offset, data);
    return true;
  }

  Bytes assemble(Datagram& datagram, const decode::Packet& fragment) {
    if (results.size() <= fragment.depth) results.resize(fragment.depth + 1);
    std::vector<uint8_t>& whole = results[fragment.depth];
    const size_t header = datagram.header.size();
    const size_t length = length_field(fragment.ip_version, header, datagram.pieces.size());
    whole = datagram.header;
    while (!datagram.pieces.empty()) {
      const Pieces::Piece piece = datagram.pieces.take_first();
      whole.insert(whole.end(), piece.bytes.begin(), piece.bytes.end());
    }
    store_be<uint16_t>(&whole[fragment.ip_version == 4 ? 2 : 4], std::min(length, kLongestPayload));
    if (fragment.ip_version == 4) {
      store_be<uint16_t>(&whole[10], 0);
      store_be(&whole[10], decode::internet_checksum(Bytes(whole).first(header)));
    }
    reassembled.add();
    // A fragment with a lower TTL may not arrive, and leave the receiver waiting for another version of it.
    settings.is_inline&& datagram.ttl_varies ? block(datagram) : erase(datagram);
    return whole;
  }
};

Defragmenter::Defragmenter(const Settings& settings, Budget& fragments, CounterRegistry& counters)
    : state_(new State{settings, fragments, counters}) {}

Defragmenter::~Defragmenter() = default;

Bytes Defragmenter::add(decode::Packet& fragment) {
  State& state = *state_;
  state.must_drop = state.out_of_memory = false;
  if (!fragment.is_fragment || fragment.missing != 0) return {};
  state.fragments.add();
  const bool v4 = fragment.ip_version == 4;
  const size_t header = fragment.network_header.size() - (v4 ? 0 : kIpv6FragmentHeader);
  if (length_field(fragment.ip_version, header, fragment.ip.fragment_offset + data_of(fragment).size()) >
      kLongestPayload) {
    note(fragment,
         v4 ? Anomaly("decoder.ipv4.frag_pkt_too_large") : Anomaly("decoder.ipv6.frag_pkt_too_large"));
    state.must_drop = state.settings.is_inline;
    return {};
  }
  // Hosts discard it, so it could plant bytes that they never see.
  if (state.settings.verify_checksums && !decode::is_intact(fragment)) return {};

  Datagram& datagram = state.find_or_start(fragment);
  state.must_drop = datagram.is_blocked;
  if (datagram.is_blocked || !state.admit(datagram, fragment)) return {};
  if (datagram.is_complete()) return state.assemble(datagram, fragment);
  state.out_of_memory = !state.account(datagram, &fragment);
  return {};
}

bool Defragmenter::must_drop() const { return state_->must_drop; }
bool Defragmenter::out_of_memory() const { return state_->out_of_memory; }

void Defragmenter::block(const decode::Packet& fragment) { state_->block(state_->find_or_start(fragment)); }

void Defragmenter::expire(Timestamp now) {
  while (Datagram* oldest = state_->by_age.oldest()) {
    if (now - oldest->last < state_->settings.fragment_timeout) return;
    if (!oldest->is_blocked) state_->timeouts.add();
    state_->erase(*oldest);
  }
}

}  // namespace weir::flow
