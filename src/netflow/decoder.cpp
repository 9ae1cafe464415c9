#include "weir/netflow/decoder.h"

#include "exporters.h"

namespace weir::netflow {
namespace {

using Flows = std::vector<event::FlowRecord>;

bool is_padding(Bytes bytes) {
  return std::all_of(bytes.begin(), bytes.end(), [](uint8_t byte) { return byte == 0; });
}

}  // namespace

class Decoder::State {
 public:
  State(const CollectSettings& settings, CounterRegistry& counters)
      : exporters(settings, counters),
        settings_(settings),
        datagrams_(counters.counter("netflow.collect.datagrams", "NetFlow and IPFIX datagrams decoded")),
        flows_(counters.counter("netflow.collect.flows", "Flows collected")),
        templates_(counters.counter("netflow.collect.templates", "Template records received")),
        malformed_(
            counters.counter("netflow.collect.malformed", "Datagrams that were not NetFlow, or broken")),
        refused_(
            counters.counter("netflow.collect.refused", "Datagrams from exporters that are not allowed")),
        not_flows_(counters.counter("netflow.collect.no_addresses", "Data records that name no IP address")),
        gaps_(counters.counter("netflow.collect.sequence_gaps", "Jumps in exporters' sequence numbers")),
        missed_records_(counters.counter("netflow.collect.missed_records",
                                         "v5 and IPFIX records missed, by sequence numbers")),
        missed_datagrams_(counters.counter("netflow.collect.missed_datagrams",
                                           "v9 datagrams missed, by sequence numbers")) {}

  bool decode(const Endpoint& exporter, Bytes datagram, Timestamp now, Flows& out) {
    const std::vector<AddressRange>& allow = settings_.allow;
    if (!allow.empty() && std::none_of(allow.begin(), allow.end(), [&](const AddressRange& range) {
          return range.contains(exporter.address);
        })) {
      refused_.add();
      return false;
    }
    const size_t before = out.size();
    Cursor message(datagram);
    const uint16_t version = message.be16();
    const bool sound =
        (version == kV5 && decode_v5(exporter.address, message, out)) ||
        ((version == kV9 || version == kIpfix) && decode_sets(exporter, version, message, now, out));
    (sound ? datagrams_ : malformed_).add();
    flows_.add(out.size() - before);
    return sound;
  }

  Exporters exporters;

 private:
  void check_sequence(const ExporterKey& key, uint32_t sequence, std::optional<uint32_t> count) {
    const uint32_t gap = exporters.sequence(key).advance(sequence, count);
    if (gap == 0) return;
    gaps_.add();
    (key.version == kV9 ? missed_datagrams_ : missed_records_).add(gap);
  }

  bool decode_v5(const Address& exporter, Cursor message, Flows& out) {
    const uint16_t count = message.be16();
    ExportClock clock{.uptime_ms = message.be32()};
    clock.export_ms = int64_t{message.be32()} * 1000;
    clock.export_ms += message.be32() / 1'000'000;
    const uint32_t sequence = message.be32();
    const uint16_t engine = message.be16();
    // The top two bits are the sampling mode, which many routers leave at zero while they sample.
    const uint32_t interval = message.be16() & 0x3fff;
    if (count == 0 || message.remaining() < count * kV5RecordSize) return false;
    const SamplingRate rate{.of = settings_.apply_sampling ? std::max(interval, 1U) : 1};
    for (size_t i = 0; i < count; ++i) {
      event::FlowRecord& record =
          out.emplace_back(flow_of_v5(message.take(kV5RecordSize).first<kV5RecordSize>(), clock));
      record.exporter = exporter;
      rate.apply(record);
    }
    check_sequence({exporter, engine, kV5}, sequence, count);
    return true;
  }

  bool decode_sets(const Endpoint& exporter, uint16_t version, Cursor message, Timestamp now, Flows& out) {
    // v9's count is not used: exporters disagree on whether it counts records or sets.
    const uint16_t length = message.be16();
    if (version == kIpfix) message = message.sub(size_t{length} - 4);
    ExportClock clock{.uptime_ms = version == kV9 ? message.be32() : 0};
    clock.export_ms = int64_t{message.be32()} * 1000;
    const uint32_t sequence = message.be32();
    const ExporterKey key{exporter.address, message.be32(), version,
                          version == kIpfix ? exporter.port : uint16_t{0}};

    defined_.clear();
    std::optional<uint32_t> records = 0;
    bool sound = true;
    while (!message.empty() && !is_padding(message.rest())) {
      const uint16_t id = message.be16();
      Cursor set = message.sub(size_t{message.be16()} - kSetHeaderSize);
      if (!message.ok()) break;
      if (id == template_set_id(version) || id == options_template_set_id(version)) {
        read_templates(key, set, id == options_template_set_id(version));
      } else if (id >= kFirstDataSet) {
        const std::optional<uint32_t> count = read_data(key.with_id(id), set, clock, out);
        if (!count) exporters.waiting().add({key.with_id(id), clock, now, std::string(as_text(set.rest()))});
        records = count && records ? std::optional(*records + *count) : std::nullopt;
      }
      sound = sound && set.ok();
    }
    if (!defined_.empty()) release_waiting(key, now, out);
    if (!sound || !message.ok()) return false;
    check_sequence(key, sequence, version == kV9 ? 1 : records);
    return true;
  }

  void read_templates(const ExporterKey& key, Cursor& set, bool is_options) {
    while (set.remaining() >= 4 && !is_padding(set.rest().first(2))) {
      std::optional<Template> layout = Template::parse(set, key.version, is_options);
      if (!layout) continue;
      templates_.add();
      const uint16_t id = layout->id();
      defined_.emplace_back(!is_options, id);
      exporters.define(key.with_id(id), std::move(*layout));
    }
  }

  void release_waiting(const ExporterKey& key, Timestamp now, Flows& out) {
    exporters.waiting().expire(now);
    // Options first, since they say how to read the flows.
    std::sort(defined_.begin(), defined_.end());
    for (const auto& [holds_flows, id] : defined_) {
      while (const std::optional<WaitingSet> waited = exporters.waiting().take(key.with_id(id))) {
        Cursor set(as_bytes(waited->bytes));
        read_data(waited->key, set, waited->clock, out);
      }
    }
  }

  /// The number of records, or nothing if the template is unknown.
  std::optional<uint32_t> read_data(ExporterKey key, Cursor& set, ExportClock clock, Flows& out) {
    const Template* layout = exporters.find_template(key);
    if (layout == nullptr) return std::nullopt;
    const bool has_addresses = layout->has(Slot::source_v4) || layout->has(Slot::destination_v4) ||
                               layout->has(Slot::source_v6) || layout->has(Slot::destination_v6);
    const Options whole = exporters.options(key.with_id(kWholeExporter));
    rate_scope_.reset();
    Values values;
    uint32_t count = 0;
    for (; set.remaining() >= layout->least_size(); ++count) {
      layout->read(set, values);
      if (!set.ok()) break;
      if (layout->is_options()) {
        note_options(key, *layout, values);
      } else if (has_addresses) {
        event::FlowRecord record = flow_of(*layout, values, key.version, clock, whole.init_ms);
        record.exporter = key.address;
        const SamplingRate rate = rate_for(key, *layout, values, whole);
        rate.apply(out.emplace_back(record));
        if (const auto reverse = settings_.reverse_flows ? reverse_of(record, values) : std::nullopt) {
          rate.apply(out.emplace_back(*reverse));
        }
      } else {
        not_flows_.add();
      }
    }
    return count;
  }

  void note_options(const ExporterKey& key, const Template& layout, const Values& values) {
    if (values[Slot::init_ms] != 0) {
      exporters.note(key.with_id(kWholeExporter), {.init_ms = bounded_ms(values[Slot::init_ms])});
    }
    const Options news{.rate = sampling_rate_of(values)};
    if (!news.rate) return;
    if (layout.has(Slot::sampler)) {
      exporters.note(key.with_id(sampler_scope(values[Slot::sampler])), news);
      exporters.note(key.with_id(kLatestSampler), news);
    } else {
      const uint64_t interface = values[Slot::input_interface];
      exporters.note(key.with_id(interface != 0 ? interface_scope(interface) : kWholeExporter), news);
    }
  }

  /// The record's own rate, its sampler's or interface's, or the exporter's.
  SamplingRate rate_for(const ExporterKey& key, const Template& layout, const Values& values,
                        const Options& whole) {
    if (!settings_.apply_sampling) return {};
    if (const auto own = sampling_rate_of(values)) return *own;
    const bool names_sampler = layout.has(Slot::sampler);
    const uint64_t scope =
        names_sampler ? sampler_scope(values[Slot::sampler]) : interface_scope(values[Slot::input_interface]);
    if (rate_scope_ != scope) {
      rate_scope_ = scope;
      std::optional<SamplingRate> rate = exporters.options(key.with_id(scope)).rate;
      if (!rate) rate = whole.rate;
      if (!rate && !names_sampler) rate = exporters.options(key.with_id(kLatestSampler)).rate;
      scope_rate_ = rate.value_or(SamplingRate());
    }
    return scope_rate_;
  }

  CollectSettings settings_;
  Counter& datagrams_;
  Counter& flows_;
  Counter& templates_;
  Counter& malformed_;
  Counter& refused_;
  Counter& not_flows_;
  Counter& gaps_;
  Counter& missed_records_;
  Counter& missed_datagrams_;
  std::vector<std::pair<bool, uint16_t>> defined_;  ///< by this message: whether it holds flows, and its id
  std::optional<uint64_t> rate_scope_;              ///< the last one looked up in this set
  SamplingRate scope_rate_;
};

Decoder::Decoder(const CollectSettings& settings, CounterRegistry& counters)
    : state_(std::make_unique<State>(settings, counters)) {}

Decoder::~Decoder() = default;

bool Decoder::decode(const Endpoint& exporter, Bytes datagram, Timestamp now, Flows& out) {
  return state_->decode(exporter, datagram, now, out);
}

void Decoder::expire(Timestamp now) { state_->exporters.waiting().expire(now); }
bool Decoder::unsaved() const { return state_->exporters.unsaved(); }
std::string Decoder::save(bool waiting) { return state_->exporters.save(waiting); }
void Decoder::restore(std::string_view saved) { state_->exporters.restore(saved); }

}  // namespace weir::netflow
