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
  const ExporterKey key = set.key.on_any_port();
  index_.emplace(key, sets_.insert(sets_.end(), std::move(set)));
  count_.add();
  expire(sets_.back().arrived);
}

std::optional<WaitingSet> WaitingSets::take(const ExporterKey& key) {
  const auto found = index_.lower_bound(key.on_any_port());
  if (found == index_.end() || found->first != key.on_any_port()) return std::nullopt;
  WaitingSet set = std::move(*found->second);
  sets_.erase(found->second);
  index_.erase(found);
  budget_.release(waiting_cost(set));
  count_.subtract();
  return set;
}

void WaitingSets::expire(Timestamp now) {
  while (!sets_.empty() && (budget_.exceeded() || now - sets_.front().arrived > longest_)) {
    take(sets_.front().key);
    dropped_.add();
  }
}

Exporters::Exporters(const CollectSettings& settings, CounterRegistry& counters)
    : template_budget_(counters, "netflow_templates", settings.template_memory / 4 * 3),
      options_budget_(counters, "netflow_templates", settings.template_memory / 8),
      sequence_budget_(counters, "netflow_templates", settings.template_memory / 8),
      evicted_(
          counters.counter("netflow.collect.evicted", "Templates, options and exporters forgotten for room")),
      templates_(template_budget_, evicted_),
      options_(options_budget_, evicted_),
      sequences_(sequence_budget_, evicted_),
      waiting_(settings, counters) {}

void Exporters::keep_template(const ExporterKey& key, const std::shared_ptr<const Template>& layout) {
  const auto* known = templates_.peek(key);
  unsaved_ = unsaved_ || known == nullptr || (*known)->is_options() != layout->is_options() ||
             as_text((*known)->definition()) != as_text(layout->definition());
  templates_.put(key, layout, layout->memory());
}

void Exporters::define(const ExporterKey& key, Template layout) {
  const auto shared = std::make_shared<const Template>(std::move(layout));
  if (key.port != 0) keep_template(key.on_any_port(), shared);
  keep_template(key, shared);
}

const Template* Exporters::find_template(ExporterKey& key) {
  const auto* found = templates_.use(key);
  if (found == nullptr && key.port != 0) {
    found = templates_.use(key.on_any_port());
    if (found != nullptr) key = key.on_any_port();
  }
  return found == nullptr ? nullptr : found->get();
}

void Exporters::note(const ExporterKey& key, const Options& news) {
  for (const ExporterKey& each : {key, key.on_any_port()}) {
    const Options* known = options_.peek(each);
    Options merged = known != nullptr ? *known : Options();
    if (news.rate) merged.rate = news.rate;
    if (news.init_ms != 0) merged.init_ms = news.init_ms;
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
