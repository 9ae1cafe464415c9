#include "exporters.h"

namespace weir::netflow {
namespace {

size_t waiting_cost(const WaitingSet& set) { return set.bytes.size() + sizeof set + sizeof set.key + 112; }

}  // namespace

uint32_t SequenceCheck::advance(uint32_t sequence, std::optional<uint32_t> count) {
  constexpr uint32_t kLargestGap = 1 << 24;
  const uint32_t gap = sequence - expected_.value_or(sequence);
  // One or two messages that are behind were overtaken on the way. More mean that the exporter has restarted.
  if (gap > kLargestGap && ++behind_in_a_row_ < 3) return 0;
  behind_in_a_row_ = 0;
  expected_ = count ? std::optional(sequence + *count) : std::nullopt;
  return gap > kLargestGap ? 0 : gap;
}

WaitingSets::WaitingSets(const CollectSettings& settings, CounterRegistry& counters)
    : longest_(settings.waiting_time),
      budget_(counters, "netflow_waiting", settings.waiting_memory),
      count_(counters.gauge("netflow.collect.waiting_sets", "Data sets that wait for their templates")),
      dropped_(counters.counter("netflow.collect.dropped_sets",
                                "Data sets whose templates did not come in time")) {}

void WaitingSets::add(WaitingSet set) {
  budget_.reserve(waiting_cost(set));
  const ExporterKey key = set.awaited();
  index_.emplace(key, sets_.insert(sets_.end(), std::move(set)));
  count_.add();
  expire(sets_.back().arrived);
}

std::optional<WaitingSet> WaitingSets::take(const ExporterKey& key) {
  const auto found = index_.lower_bound(key);
  if (found == index_.end() || found->first != key) return std::nullopt;
  WaitingSet set = std::move(*found->second);
  sets_.erase(found->second);
  index_.erase(found);
  budget_.release(waiting_cost(set));
  count_.subtract();
  return set;
}

void WaitingSets::expire(Timestamp now) {
  while (!sets_.empty() && (budget_.exceeded() || now - sets_.front().arrived > longest_)) {
    take(sets_.front().awaited());
    dropped_.add();
  }
}

Exporters::Exporters(const CollectSettings& settings, CounterRegistry& counters)
    : lifetime_(settings.template_lifetime),
      template_budget_(counters, "netflow_templates", settings.template_memory / 4 * 3),
      options_budget_(counters, "netflow_templates", settings.template_memory / 8),
      sequence_budget_(counters, "netflow_templates", settings.template_memory / 8),
      evicted_(
          counters.counter("netflow.collect.evicted", "Templates, options and exporters forgotten for room")),
      templates_(template_budget_, evicted_),
      options_(options_budget_, evicted_),
      sequences_(sequence_budget_, evicted_),
      waiting_(settings, counters) {}

void Exporters::keep_template(const ExporterKey& key, const KeptTemplate& kept) {
  // A mere repeat is saved a few times in a lifetime, so that after a crash it does not seem to have expired.
  const auto period = [this](Timestamp time) {
    return lifetime_.count() < 4 ? 0 : time.time_since_epoch() / (lifetime_ / 4);
  };
  const KeptTemplate* known = templates_.peek(key);
  unsaved_ = unsaved_ || known == nullptr || known->layout->is_options() != kept.layout->is_options() ||
             as_text(known->layout->definition()) != as_text(kept.layout->definition()) ||
             period(known->received) != period(kept.received);
  templates_.put(key, kept, kept.layout->memory());
}

void Exporters::define(const ExporterKey& key, Template layout, Timestamp now) {
  const KeptTemplate kept{std::make_shared<const Template>(std::move(layout)), now};
  if (key.port != 0) keep_template(key.on_any_port(), kept);
  keep_template(key, kept);
}

bool Exporters::has_expired(const KeptTemplate& kept, Timestamp now) const {
  return lifetime_.count() != 0 && kept.received < now && now - kept.received > lifetime_;
}

const Template* Exporters::use_template(const ExporterKey& key, Timestamp now) {
  const KeptTemplate* kept = templates_.use(key);
  return kept == nullptr || has_expired(*kept, now) ? nullptr : kept->layout.get();
}

std::optional<ExporterKey> Exporters::first_template(const ExporterKey& key) const {
  const ExporterKey* first = templates_.first_from(key.with_id(0));
  return first != nullptr && first->with_id(0) == key.with_id(0) ? std::optional(*first) : std::nullopt;
}

const Template* Exporters::find_template(ExporterKey& key, Timestamp now) {
  const Template* found = use_template(key, now);
  if (found != nullptr || key.port == 0) return found;
  while (const std::optional<ExporterKey> own = first_template(key)) {
    if (!has_expired(*templates_.peek(*own), now)) return nullptr;
    templates_.remove(*own);
  }
  found = use_template(key.on_any_port(), now);
  if (found != nullptr) key = key.on_any_port();
  return found;
}

void Exporters::hold(WaitingSet set) {
  set.borrows = !first_template(set.key);
  waiting_.add(std::move(set));
}

void Exporters::note(const ExporterKey& key, const Options& news) {
  for (const ExporterKey& each : {key, key.on_any_port()}) {
    const Options* known = options_.peek(each);
    Options merged = known != nullptr ? *known : Options();
    merged.merge(news);
    unsaved_ = unsaved_ || known == nullptr || *known != merged;
    options_.put(each, merged);
  }
}

Options Exporters::options(const ExporterKey& key) {
  const Options* found = options_.use(key);
  return found != nullptr ? *found : Options();
}

SequenceCheck& Exporters::sequence(const ExporterKey& key) {
  SequenceCheck* known = sequences_.use(key);
  return known != nullptr ? *known : sequences_.put(key, {});
}

}  // namespace weir::netflow
