#pragma once

#include <list>
#include <map>
#include <memory>

#include "bounded_map.h"
#include "record.h"
#include "weir/netflow/settings.h"

// What a collector remembers about its exporters.
namespace weir::netflow {

/// Something that one exporter has numbered: a template, a sampler, or with id 0 its stream of messages.
struct ExporterKey {
  Address address;
  uint32_t domain = 0;
  uint16_t version = 0;
  uint16_t port = 0;  ///< IPFIX scopes its state to the transport session; NetFlow does not, and has 0
  uint64_t id = 0;

  ExporterKey with_id(uint64_t other) const { return {address, domain, version, port, other}; }
  ExporterKey on_any_port() const { return {address, domain, version, 0, id}; }
  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the zero in the generated comparison for a pointer
  friend auto operator<=>(const ExporterKey&, const ExporterKey&) = default;
};

/// Finds lost messages by their sequence numbers.
class SequenceCheck {
 public:
  /// How many numbers were passed over before `sequence`. The message itself uses `count`, if that is known.
  uint32_t advance(uint32_t sequence, std::optional<uint32_t> count);

 private:
  std::optional<uint32_t> expected_;
  uint8_t behind_in_a_row_ = 0;
};

/// What an options record has said of a sampler, an interface, a template or the whole exporter.
struct Options {
  std::optional<SamplingRate> rate;
  int64_t init_ms = 0;

  void merge(const Options& news) {
    if (news.rate) rate = news.rate;
    if (news.init_ms != 0) init_ms = news.init_ms;
  }
  friend bool operator==(const Options&, const Options&) = default;
};

// The ids that Options are kept under.
inline constexpr uint64_t kWholeExporter = 0;
inline constexpr uint64_t kLatestSampler = 1;
inline constexpr uint64_t kEveryDomain = 5;  ///< in domain 0
constexpr uint64_t template_scope(uint64_t id) { return id << 2; }
constexpr uint64_t sampler_scope(uint64_t sampler) { return sampler << 2 | 2; }
constexpr uint64_t interface_scope(uint64_t interface) { return interface << 2 | 3; }

struct WaitingSet {
  ExporterKey key;
  ExportClock clock;
  Timestamp arrived;
  std::string bytes;
  bool borrows = false;  ///< a template from another port will do

  ExporterKey awaited() const { return borrows ? key.on_any_port() : key; }
};

/// Data sets that came before their templates. The oldest go when memory or time runs out.
class WaitingSets {
 public:
  WaitingSets(const CollectSettings& settings, CounterRegistry& counters);

  void add(WaitingSet set);
  /// Removes the oldest set whose awaited() is `key`.
  std::optional<WaitingSet> take(const ExporterKey& key);
  void expire(Timestamp now);
  const std::list<WaitingSet>& all() const { return sets_; }

 private:
  Duration longest_;
  Budget budget_;
  Counter& count_;
  Counter& dropped_;
  std::list<WaitingSet> sets_;
  std::multimap<ExporterKey, std::list<WaitingSet>::iterator> index_;
};

class Exporters {
 public:
  Exporters(const CollectSettings& settings, CounterRegistry& counters);

  void define(const ExporterKey& key, Template layout, Timestamp now);
  /// The session's own template. Since some exporters change ports, a session that has none at all gets the
  /// latest of that id from its host; then `key` loses its port, so that it finds the host's options too.
  const Template* find_template(ExporterKey& key, Timestamp now);
  /// Keeps a set for which find_template() found nothing.
  void hold(WaitingSet set);

  /// Merges what `news` has into the options of `key`.
  void note(const ExporterKey& key, const Options& news);
  Options options(const ExporterKey& key);

  SequenceCheck& sequence(const ExporterKey& key);
  WaitingSets& waiting() { return waiting_; }

  bool unsaved() const { return unsaved_; }
  std::string save(bool with_waiting);
  void restore(std::string_view saved);

 private:
  struct KeptTemplate {
    std::shared_ptr<const Template> layout;
    Timestamp received;
  };

  void keep_template(const ExporterKey& key, const KeptTemplate& kept);
  bool has_expired(const KeptTemplate& kept, Timestamp now) const;
  const Template* use_template(const ExporterKey& key, Timestamp now);
  /// The lowest id among the templates of the key's session and domain.
  std::optional<ExporterKey> first_template(const ExporterKey& key) const;

  Duration lifetime_;
  Budget template_budget_;
  Budget options_budget_;
  Budget sequence_budget_;
  Counter& evicted_;
  BoundedMap<ExporterKey, KeptTemplate> templates_;
  BoundedMap<ExporterKey, Options> options_;
  BoundedMap<ExporterKey, SequenceCheck> sequences_;
  WaitingSets waiting_;
  bool unsaved_ = false;
};

}  // namespace weir::netflow
