#include "table.h"
#include "weir/decode/peek.h"

namespace weir::flow {
namespace {

constexpr uint8_t kIpInIp = 4, kIpv6InIp = 41, kEsp = 50;

/// The type that answers `type`, or that it answers; 0 if there is none.
uint8_t icmp_counterpart(uint8_t protocol, uint8_t type) {
  using Pair = std::array<uint8_t, 2>;
  static constexpr Pair kV4[] = {{0, 8}, {9, 10}, {13, 14}, {15, 16}, {17, 18}};
  static constexpr Pair kV6[] = {{128, 129}, {130, 131}, {133, 134}, {135, 136}, {139, 140},
                                 {144, 145}, {146, 147}, {148, 149}, {151, 152}, {157, 158}};
  for (const Pair& pair : protocol == ip::kIcmp ? std::span<const Pair>(kV4) : kV6) {
    if (pair[0] == type || pair[1] == type) return pair[0] ^ pair[1] ^ type;
  }
  return 0;
}

bool is_icmpv4_error(const decode::Packet& packet) {
  const uint8_t type = packet.icmp.type;
  return packet.protocol == ip::kIcmp && ((type >= 3 && type <= 5) || type == 11 || type == 12);
}

/// Key::detail for a packet that is not TCP or UDP; unset if, as in Suricata, it has no flow of its own.
std::optional<uint32_t> detail_of(const decode::Packet& packet) {
  if (packet.protocol == kIpInIp || packet.protocol == kIpv6InIp) return 0;
  if (packet.transport_header.empty()) return std::nullopt;
  if (packet.protocol == ip::kSctp) return 0;
  if (packet.protocol == kEsp) return load_be<uint32_t>(packet.transport_header.data());
  if (!packet.is_icmp() || is_icmpv4_error(packet)) return std::nullopt;
  // Each host's type, so that pings from A to B and from B to A are two flows.
  const uint32_t own = packet.icmp.type;
  const uint32_t other = icmp_counterpart(packet.protocol, own);
  const Address& from = packet.source.address;
  const Address& to = packet.destination.address;
  return from < to || (from == to && own < other) ? own << 8 | other : other << 8 | own;
}

bool is_syn_ack(const decode::Packet& packet) {
  using namespace decode::tcp;
  return packet.is_tcp() && (packet.tcp.flags & (kSyn | kAck | kRst)) == (kSyn | kAck);
}

Stage stage_of(const Entry& entry) {
  if (entry.protocol == ip::kTcp) {
    const TcpState state = entry.session.state();
    if (state >= TcpState::last_ack) return Stage::tcp_closed;
    if (state < TcpState::established) return Stage::tcp_new;
    return entry.session.is_two_sided() ? Stage::tcp_established : Stage::tcp_one_sided;
  }
  const bool answered = entry.seen.items[0] && entry.seen.items[1];
  if (entry.protocol == ip::kUdp) return answered ? Stage::udp_established : Stage::udp_new;
  if (entry.protocol == ip::kIcmp || entry.protocol == ip::kIcmpV6) {
    return answered ? Stage::icmp_established : Stage::icmp_new;
  }
  return answered ? Stage::other_established : Stage::other_new;
}

Direction direction_in(const Flow& flow, const decode::Packet& packet) {
  return flow.client == packet.source ? Direction::to_server : Direction::to_client;
}

void count(Flow& flow, Direction direction, const decode::Packet& packet) {
  event::Traffic& traffic = flow.traffic[direction];
  ++traffic.packets;
  traffic.bytes += packet.length;
  traffic.ip_bytes += packet.network.size() + packet.missing;
  traffic.tcp_flags |= packet.tcp.flags;
  flow.last = std::max(flow.last, packet.frame->time);
}

const Entry& entry_of(const Flow& flow) { return static_cast<const Entry&>(flow); }

}  // namespace

struct Tracker::State {
  const Settings settings;
  Budget& budget;
  Budget& segments;
  CounterRegistry& counters;
  Listener& listener;
  TcpContext tcp{settings, segments, counters};
  Table table{settings};
  KeyHash id_hash{0x77656972};
  Delivery delivery;
  Entry* current = nullptr;  ///< the last packet's flow, which is not evicted while its chunks are in use
  Timestamp swept;           ///< when no idle flow was left
  uint64_t coming_hash = 0;  ///< whose slot is being fetched
  const Entry* coming = nullptr;  ///< which is being fetched
  Counter& total = counters.counter("flow.total", "Flows started");
  Counter& active = counters.gauge("flow.active", "Flows in the table");
  Counter& evicted = counters.counter("flow.evicted", "Flows ended early to free memory");
  Counter& untracked = counters.counter("flow.memcap", "Packets for whose flow there was no memory");

  Entry* start(const Key& key, uint64_t hash, const decode::Packet& packet, bool from_server) {
    while (budget.used() + Table::kBytesPerFlow > budget.limit()) {
      Entry* victim = table.find_victim(nullptr, nullptr, false);
      if (victim == nullptr) return nullptr;
      end(*victim, Ending::evicted);
    }
    Entry* entry = table.create();
    if (entry == nullptr) return nullptr;
    budget.reserve(Table::kBytesPerFlow);
    entry->start = entry->last = packet.frame->time;
    const uint64_t when = to_micros(entry->start) * uint64_t{0x9e3779b97f4a7c15} + packet.tcp.sequence;
    entry->id = std::max<uint64_t>(id_hash({key.one, key.other, key.scope ^ when, key.detail}) >> 11, 1);
    entry->client = from_server ? packet.destination : packet.source;
    entry->server = from_server ? packet.source : packet.destination;
    entry->protocol = packet.protocol;
    entry->icmp_type = packet.icmp.type;
    entry->icmp_code = packet.icmp.code;
    entry->interface = packet.frame->interface;
    entry->vlan = packet.vlan;
    entry->scope = key.scope;
    entry->detail = key.detail;
    entry->hash = hash;
    entry->stage = stage_of(*entry);
    total.add();
    active.add();
    table.insert(*entry);
    return entry;
  }

  /// Takes the flow out of the table, with what it still held.
  void remove(Entry& entry, Delivery& rest) {
    if (current == &entry) current = nullptr;
    if (coming == &entry) coming = nullptr;
    entry.session.abandon(tcp, rest);
    budget.release(Table::kBytesPerFlow);
    active.subtract();
    table.remove(entry);
  }

  void end(Entry& entry, Ending ending) {
    if (ending == Ending::evicted) evicted.add();
    Delivery rest;
    remove(entry, rest);
    listener.on_end(entry, ending, rest.chunks);
    table.destroy(entry);
  }

  /// An ICMP error joins the flow that it quotes, but does not count as an answer.
  Tracked track_error(const decode::Packet& packet) {
    const std::optional<decode::Quoted> quoted = decode::quoted_by(packet);
    if (!quoted) return {};
    const Key key{quoted->source, quoted->destination, scope_of(packet, quoted->protocol, settings)};
    Entry* entry = table.find(key, table.hash(key));
    if (entry == nullptr || table.has_timed_out(*entry, packet.frame->time)) return {};
    current = entry;
    const Direction direction = entry->client == quoted->source ? Direction::to_client : Direction::to_server;
    count(*entry, direction, packet);
    table.touch(*entry, entry->stage);
    const bool established = entry->session.is_open() || entry->stage == Stage::udp_established;
    return {.flow = entry, .direction = direction, .established = established};
  }

  void follow_tcp(Entry& entry, decode::Packet& packet, Tracked& tracked, bool is_expected) {
    Step step{tcp, packet, tracked, delivery, packet.frame->time};
    entry.session.follow(step, is_expected);
    tracked.chunks = delivery.chunks;
    while (Flow* victim = tcp.pool.over_budget(&entry)) end(static_cast<Entry&>(*victim), Ending::evicted);
  }

  Tracked track(decode::Packet& packet, uint32_t detail) {
    Tracked tracked;
    const bool is_tcp = packet.protocol == ip::kTcp;
    const bool is_intact = !is_tcp || !settings.verify_checksums || decode::is_intact(packet);
    const Key key{packet.source, packet.destination, scope_of(packet, packet.protocol, settings), detail};
    const uint64_t hash = table.hash(key);
    Entry* entry = table.find(key, hash);
    bool is_reuse = false;
    if (entry != nullptr) {
      const bool timed_out = table.has_timed_out(*entry, packet.frame->time);
      is_reuse = (packet.tcp.flags & decode::tcp::kSyn) != 0 && is_intact && !timed_out &&
                 entry->session.is_superseded_by(packet, direction_in(*entry, packet), settings);
      if (timed_out || is_reuse) [[unlikely]] {
        end(*std::exchange(entry, nullptr), timed_out ? Ending::timeout : Ending::reused);
      }
    }
    if (entry == nullptr) {
      const bool follows_answers = is_reuse || settings.midstream || settings.async_oneside;
      entry = start(key, hash, packet, follows_answers && is_syn_ack(packet));
      if (entry == nullptr) {
        untracked.add();
        tracked.out_of_memory = true;
        return tracked;
      }
    }

    current = entry;
    tracked.flow = entry;
    tracked.direction = direction_in(*entry, packet);
    tracked.first_in_direction = !std::exchange(entry->seen[tracked.direction], true);
    count(*entry, tracked.direction, packet);
    if (!is_tcp) {
      tracked.established = entry->seen[opposite(tracked.direction)];
    } else if (is_intact) {
      follow_tcp(*entry, packet, tracked, is_reuse);
    } else {
      tcp.bad_checksums.add();
      tracked.established = entry->session.is_open();
    }
    table.touch(*entry, stage_of(*entry));
    return tracked;
  }
};

Tracker::Tracker(const Settings& settings, Budget& flows, Budget& segments, CounterRegistry& counters,
                 Listener& listener)
    : state_(new State{settings, flows, segments, counters, listener}) {}

Tracker::~Tracker() {
  while (Entry* entry = state_->table.oldest()) {
    Delivery rest;
    state_->remove(*entry, rest);
    state_->table.destroy(*entry);
  }
}

Tracked Tracker::track(decode::Packet& packet) {
  state_->current = nullptr;
  state_->delivery.chunks.clear();
  state_->delivery.storage.clear();
  if (packet.is_tcp() || packet.is_udp()) [[likely]]
    return state_->track(packet, 0);
  const std::optional<uint32_t> detail = detail_of(packet);
  return detail && !packet.is_fragment ? state_->track(packet, *detail) : state_->track_error(packet);
}

void Tracker::prefetch(const Frame& frame, size_t attachment_size) {
  State& state = *state_;
  if (state.coming != nullptr && state.coming->attachment)
    prefetch_bytes(state.coming->attachment.get(), attachment_size);
  state.coming = state.table.guess(state.coming_hash);
  if (state.coming != nullptr) prefetch_bytes(state.coming, sizeof(Entry));
  Endpoint source;
  Endpoint destination;
  uint8_t protocol = 0;
  if (!decode::peek_ends(frame, source, destination, protocol)) return;
  // Without VLANs or tunnels, a key's scope is its protocol.
  state.coming_hash = state.table.hash({source, destination, protocol});
  state.table.prefetch_slot(state.coming_hash);
}

void Tracker::reverse(Flow& flow) {
  auto& entry = static_cast<Entry&>(flow);
  std::swap(entry.client, entry.server);
  std::swap(entry.traffic.items[0], entry.traffic.items[1]);
  std::swap(entry.seen.items[0], entry.seen.items[1]);
  entry.session.reverse();
}

void Tracker::expire(Timestamp now) {
  // A bounded number at a time, so that the end of a flood does not hold up a packet for long.
  constexpr int kMostAtOnce = 256;
  if (std::chrono::abs(now - state_->swept) < std::chrono::milliseconds(50)) return;
  for (int ended = 0; ended < kMostAtOnce; ++ended) {
    Entry* idle = state_->table.find_idle(now);
    if (idle == nullptr) {
      state_->swept = now;
      return;
    }
    state_->end(*idle, Ending::timeout);
  }
}

bool Tracker::evict_one(const Flow* keep) {
  Entry* victim = state_->table.find_victim(keep, state_->current, true);
  if (victim != nullptr) state_->end(*victim, Ending::evicted);
  return victim != nullptr;
}

void Tracker::evict(Flow& flow) { state_->end(static_cast<Entry&>(flow), Ending::evicted); }

void Tracker::end_all() {
  while (Entry* entry = state_->table.oldest()) state_->end(*entry, Ending::shutdown);
}

std::optional<uint64_t> stream_size(const Flow& flow, Direction direction) {
  const Session& session = entry_of(flow).session;
  if (session.state() == TcpState::none) return std::nullopt;
  return session.size(direction);
}

std::string_view state_name(const Flow& flow) {
  const Stage stage = entry_of(flow).stage;
  return stage == Stage::tcp_closed ? "closed" : stage < Stage::tcp_one_sided ? "new" : "established";
}

std::string_view tcp_state_name(const Flow& flow) {
  return flow.protocol == ip::kTcp ? name_of(entry_of(flow).session.state()) : std::string_view();
}

std::span<const std::string_view> anomaly_names() { return kAnomalyNames; }

}  // namespace weir::flow
