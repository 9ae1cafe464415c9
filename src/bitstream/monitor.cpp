#include "weir/bitstream/monitor.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <utility>

#include "frame_type.h"
#include "profile.h"
#include "weir/base/text.h"

namespace weir::bitstream {
namespace {

/// A kind of non-IP frame is sampled at least this often, so a slow one is seen in full.
constexpr Duration kSampleGap = std::chrono::milliseconds(100);
/// Bounds the work that a flood of made-up frame types can cause.
constexpr uint32_t kNewcomersPerSecond = 1000;
constexpr size_t kShownBytes = 64;

uint64_t key_of(const Frame& frame, FrameType type, bool is_ip) {
  return uint64_t{frame.interface} << 48 | uint64_t{static_cast<uint16_t>(frame.link)} << 32 |
         uint64_t{is_ip} << 24 | uint64_t{static_cast<uint8_t>(type.space)} << 16 | type.number;
}

std::string type_name(FrameType type) {
  static constexpr std::string_view kSpaces[] = {"any", "ethertype", "llc", "snap", "ppp", "wlan"};
  const std::string_view space = kSpaces[static_cast<size_t>(type.space)];
  return type.space == FrameType::Space::none ? std::string(space)
                                              : fmt::format("{} 0x{:04x}", space, type.number);
}

bool is_arp(FrameType type) {
  return type.space == FrameType::Space::ethertype && type.number == FrameType::kArp;
}

/// Addresses and ports hold still while one flow dominates, and that is no news. So of IP only the version
/// and header length are watched, and of ARP the address types and sizes.
size_t watched_bytes(FrameType type, bool is_ip) {
  if (is_ip) return type.space == FrameType::Space::ethertype && type.number == 0x0800 ? 1 : 0;
  return is_arp(type) ? 6 : Profile::kBytes;
}

struct WatchedKind {
  WatchedKind(const Frame& frame, FrameType frame_type, bool ip)
      : interface(frame.interface),
        link(frame.link),
        type(frame_type),
        is_ip(ip),
        announced(ip || is_arp(frame_type)),
        first_seen(frame.time),
        profile(watched_bytes(frame_type, ip)) {}

  void write(JsonWriter& json) const {
    json.field("interface", interface).field("link_type", static_cast<uint16_t>(link));
    json.field("frame_type", type_name(type)).field("ip", is_ip);
    json.field("first_seen", first_seen).field("last_seen", last_seen);
    json.field("frames", frames).field("samples", samples).field("learned", profile.learned());
    if (profile.learned()) profile.write_sequences(json, type.body);
  }

  uint16_t interface;
  LinkType link;
  FrameType type;
  bool is_ip;
  bool announced;
  Timestamp first_seen;
  Timestamp last_seen;
  uint64_t frames = 0;  ///< estimated from the samples
  uint64_t samples = 0;
  Profile profile;
};

}  // namespace

void MonitorSettings::declare(SettingTable& table) {
  table.flag("bitstream.enabled", enabled,
             "Learn the fixed bits of each kind of frame, and log new and changed kinds.");
  table.number(
      "bitstream.sample-rate", sample_rate, 1, 1U << 24,
      "Sample one IP frame in this many. Other frames are sampled 8 times as often, and rare ones always.");
  table.number("bitstream.window", window, 8, 1U << 20,
               "The samples from which fixed bytes are learned, and over which a change is judged.");
  table.number("bitstream.max-kinds", max_kinds, 1, 4096, "The kinds of frame that are tracked.");
  table.number("bitstream.events-per-minute", events_per_minute, 1, 1U << 20,
               "The most bitstream records in a minute; the rest wait.");
}

struct Monitor::Kinds {
  /// Drops the longest unseen of the kinds not yet learned, so that noise cannot push out real ones.
  bool evict() {
    const auto weakest = std::min_element(all.begin(), all.end(), [](const auto& a, const auto& b) {
      return std::pair(a.second.profile.learned(), a.second.last_seen) <
             std::pair(b.second.profile.learned(), b.second.last_seen);
    });
    if (weakest == all.end() || weakest->second.profile.learned()) return false;
    all.erase(weakest);
    return true;
  }

  bool may_report(Timestamp now, uint32_t per_minute) {
    if (std::chrono::abs(now - minute_start) >= std::chrono::minutes(1)) {
      minute_start = now;
      reported = 0;
    }
    if (reported == per_minute) return false;
    ++reported;
    return true;
  }

  std::mutex mutex;
  std::map<uint64_t, WatchedKind> all;
  Timestamp minute_start;
  uint32_t reported = 0;
};

Monitor::Monitor(const MonitorSettings& settings) : settings_(settings), kinds_(std::make_unique<Kinds>()) {}
Monitor::~Monitor() = default;

void Monitor::write_kinds(JsonWriter& json) const {
  std::unique_lock lock(kinds_->mutex);
  const auto snapshot = kinds_->all;
  lock.unlock();
  json.begin_array();
  for (const auto& entry : snapshot) {
    entry.second.write(json.begin_object());
    json.end_object();
  }
  json.end_array();
}

Tap::Tap(Monitor& monitor, CounterRegistry& counters)
    : monitor_(monitor),
      sampled_(counters.counter("bitstream.sampled", "Frames that entered the bit statistics")),
      events_(counters.counter("bitstream.events", "New and changed kinds of frame reported")),
      deferred_(counters.counter("bitstream.deferred", "Times that a record had to wait for the rate limit")),
      untracked_(
          counters.counter("bitstream.untracked", "Frames left out because there were too many kinds")),
      evicted_(
          counters.counter("bitstream.evicted", "Kinds forgotten, before they were learned, to make room")) {}

uint32_t Tap::weigh_ip() {
  // A fixed interval could fall in step with periodic traffic.
  random_ = random_ * 6364136223846793005U + 1442695040888963407U;
  const uint32_t weight = ip_interval_;
  ip_interval_ = 1 + static_cast<uint32_t>((random_ >> 32) * (2 * monitor_.settings_.sample_rate - 1) >> 32);
  ip_countdown_ = ip_interval_;
  return weight;
}

uint32_t Tap::weigh_other(uint64_t key, Timestamp time) {
  // Two ways, the busier kind in the first, so that two kinds with one hash do not keep evicting each other.
  Recent* ways = &recent_[(key * 0x9E3779B97F4A7C15U >> 59) * 2];
  if (ways[0].key != key && ways[1].key != key) [[unlikely]] {
    const int64_t second = to_millis(time) / 1000;
    if (std::exchange(second_, second) != second) newcomers_ = 0;
    if (newcomers_ == kNewcomersPerSecond) {
      untracked_.add();
      return 0;
    }
    ++newcomers_;
    if (ways[1].seen > ways[0].seen) ways[0] = ways[1];
    ways[1] = {key, time, 0, 0};
  }
  Recent& recent = ways[ways[0].key != key];
  const MonitorSettings& settings = monitor_.settings_;
  const bool learning = recent.seen < 4 * settings.window;
  if (++recent.skipped < settings.sample_rate / 8 && !learning && time - recent.sampled < kSampleGap)
    return 0;
  recent.seen += learning;
  recent.sampled = time;
  return std::exchange(recent.skipped, 0);
}

bool Tap::consider(const Frame& frame, bool is_ip) {
  const MonitorSettings& settings = monitor_.settings_;
  if (!settings.enabled) {
    ip_countdown_ = UINT32_MAX;
    return false;
  }
  const FrameType type = frame_type_of(frame);
  const uint64_t key = key_of(frame, type, is_ip);
  const uint32_t weight = is_ip ? weigh_ip() : weigh_other(key, frame.time);
  if (weight == 0) return false;

  Monitor::Kinds& kinds = *monitor_.kinds_;
  const std::lock_guard lock(kinds.mutex);
  if (kinds.all.size() >= settings.max_kinds && !kinds.all.contains(key)) {
    if (!kinds.evict()) {
      untracked_.add(weight);
      return false;
    }
    evicted_.add();
  }
  WatchedKind& kind = kinds.all.try_emplace(key, frame, type, is_ip).first->second;
  sampled_.add();
  kind.type = type;
  kind.last_seen = frame.time;
  kind.frames += weight;
  ++kind.samples;
  kind.profile.add(frame.bytes.subspan(type.body), settings.window);

  if (kind.announced && kind.profile.changes().empty()) return false;
  if (!kinds.may_report(frame.time, settings.events_per_minute)) {
    deferred_.add();
    return false;
  }
  event_.clear();
  JsonWriter json(event_);
  kind.write(json.begin_object().field("event", kind.announced ? "changed" : "new"));
  if (std::exchange(kind.announced, true)) {
    kind.profile.write_changes(json, type.body);
    kind.profile.clear_changes();
  }
  json.field("frame", to_hex(frame.bytes.first(std::min(kShownBytes, frame.bytes.size())))).end_object();
  events_.add();
  return true;
}

}  // namespace weir::bitstream
