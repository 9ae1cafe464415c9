#include "weir/netflow/decoder.h"

#include "exporters.h"

namespace weir::netflow {
namespace {

using Flows = std::vector<event::FlowRecord>;

bool is_padding(Bytes bytes) {
  return std::all_of(bytes.begin(), bytes.end(), [](uint8_t byte) { return byte == 0; });
}

/// Calls take(id, set) for each. False if one runs past the message, or `take` failed its cursor.
template <typename Take>
bool for_each_set(Cursor message, uint16_t version, Take take) {
  // IPFIX states its length, so a few bytes left over are no sign that it was cut short.
  const size_t least = version == kIpfix ? kSetHeaderSize : 1;
  bool sound = true;
  while (message.remaining() >= least && !is_padding(message.rest())) {
    const uint16_t id = message.be16();
    Cursor set = message.sub(size_t{message.be16()} - kSetHeaderSize);
    if (!message.ok()) break;
    take(id, set);
    sound = sound && set.ok();
  }
  return sound && message.ok();
}

/// Calls take(layout) for each, if `id` is that of a set of templates.
template <typename Take>
void for_each_template(uint16_t id, Cursor& set, uint16_t version, Take take) {
  const bool is_options = id == options_template_set_id(version);
  if (!is_options && id != template_set_id(version)) return;
  // Less than a record of one field is padding, whatever it holds (RFC 7011 section 9.1).
  while (set.remaining() >= (is_options ? 10 : 8) && !is_padding(set.rest().first(2))) {
    if (std::optional<Template> layout = Template::parse(set, version, is_options)) take(std::move(*layout));
  }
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
    now_ = now;
    const bool sound = (version == kV5 && decode_v5(exporter.address, message, out)) ||
                       (version == kV9 && decode_v9(exporter.address, message, out)) ||
                       (version == kIpfix && decode_ipfix(exporter, message, out));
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

  bool decode_v9(const Address& exporter, Cursor message, Flows& out) {
    message.skip(2);  // the count: exporters disagree on whether it is of records or of sets
    ExportClock clock{.uptime_ms = message.be32()};
    clock.export_ms = int64_t{message.be32()} * 1000;
    const uint32_t sequence = message.be32();
    const ExporterKey key{exporter, message.be32(), kV9};
    return read_sets(key, message, clock, sequence, out);
  }

  /// A datagram may hold several messages.
  bool decode_ipfix(const Endpoint& exporter, Cursor datagram, Flows& out) {
    do {
      Cursor message = datagram.sub(size_t{datagram.be16()} - 4);
      const ExportClock clock{.export_ms = int64_t{message.be32()} * 1000};
      const uint32_t sequence = message.be32();
      const ExporterKey key{exporter.address, message.be32(), kIpfix, exporter.port};
      if (!is_well_formed(key, message) || !read_sets(key, message, clock, sequence, out)) return false;
    } while (datagram.be16() == kIpfix);
    return true;
  }

  /// RFC 7011 section 9.1: nothing is taken from a message in which any length is wrong.
  bool is_well_formed(const ExporterKey& key, Cursor message) {
    std::map<uint16_t, Template> brought;
    return for_each_set(message, kIpfix, [&](uint16_t id, Cursor& set) {
      for_each_template(id, set, kIpfix, [&](Template layout) { brought[layout.id()] = std::move(layout); });
      if (id < kFirstDataSet) return;
      const auto own = brought.find(id);
      ExporterKey wanted = key.with_id(id);
      const Template* layout = own != brought.end() ? &own->second : exporters.find_template(wanted, now_);
      // A session that has just sent its first template borrows none.
      if (wanted.port != key.port && !brought.empty()) return;
      if (layout != nullptr && !layout->fits_in(set)) set.fail();
    });
  }

  bool read_sets(const ExporterKey& key, Cursor message, ExportClock clock, uint32_t sequence, Flows& out) {
    defined_.clear();
    std::optional<uint32_t> records = 0;
    const bool sound = for_each_set(message, key.version, [&](uint16_t id, Cursor& set) {
      for_each_template(id, set, key.version, [&](Template layout) {
        templates_.add();
        const ExporterKey defined = key.with_id(layout.id());
        defined_.emplace_back(!layout.is_options(), layout.id());
        exporters.define(defined, std::move(layout), now_);
      });
      if (id < kFirstDataSet) return;
      const std::optional<uint32_t> count = read_data(key.with_id(id), set, clock, out);
      if (!count) exporters.hold({key.with_id(id), clock, now_, std::string(as_text(set.rest()))});
      records = count && records ? std::optional(*records + *count) : std::nullopt;
    });
    if (!defined_.empty()) release_waiting(key, out);
    if (sound) check_sequence(key, sequence, key.version == kV9 ? 1 : records);
    return sound;
  }

  void release_waiting(const ExporterKey& key, Flows& out) {
    WaitingSets& waiting = exporters.waiting();
    waiting.expire(now_);
    // Options first, since they say how to read the flows.
    std::sort(defined_.begin(), defined_.end());
    std::vector<WaitingSet> unread;
    for (const auto& [holds_flows, id] : defined_) {
      for (const ExporterKey& awaited : {key.with_id(id).on_any_port(), key.with_id(id)}) {
        while (std::optional<WaitingSet> waited = waiting.take(awaited)) {
          if (!read_waited(*waited, out)) unread.push_back(std::move(*waited));
        }
      }
    }
    // Their sessions have sent other templates since, and so will send these too.
    for (WaitingSet& set : unread) exporters.hold(std::move(set));
  }

  /// False if it still has no template.
  bool read_waited(const WaitingSet& waited, Flows& out) {
    const size_t before = out.size();
    Cursor set(as_bytes(waited.bytes));
    if (!read_data(waited.key, set, waited.clock, out)) return false;
    if (!set.ok()) malformed_.add();
    if (!set.ok() && waited.key.version == kIpfix) out.resize(before);
    return true;
  }

  /// The number of records, or nothing if the template is unknown.
  std::optional<uint32_t> read_data(ExporterKey key, Cursor& set, ExportClock clock, Flows& out) {
    const Template* layout = exporters.find_template(key, now_);
    if (layout == nullptr) return std::nullopt;
    const bool has_addresses = layout->has(Slot::source_v4) || layout->has(Slot::destination_v4) ||
                               layout->has(Slot::source_v6) || layout->has(Slot::destination_v6);
    const Options whole = options_of_template(key);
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

  /// RFC 7011 section 3.4.2.1: options are about their message's domain unless that is 0, which may mean
  /// none.
  void note_options(const ExporterKey& key, const Template& layout, const Values& values) {
    note_for_domain(key, kWholeExporter, layout, values);
    if (key.domain != 0) return;
    ExporterKey named = key;
    named.domain = values[Slot::scope_domain];
    if (named.domain != 0) {
      note_for_domain(named, kWholeExporter, layout, values);
    } else if (layout.is_about_exporter() && !layout.has(Slot::scope_domain)) {
      note_for_domain(key, kEveryDomain, layout, values);
    }
  }

  /// `widest` is the scope of what names no narrower one.
  void note_for_domain(const ExporterKey& key, uint64_t widest, const Template& layout,
                       const Values& values) {
    if (values[Slot::init_ms] != 0) {
      exporters.note(key.with_id(widest), {.init_ms = bounded_ms(values[Slot::init_ms])});
    }
    const Options news{.rate = sampling_rate_of(values)};
    if (!news.rate) return;
    const uint64_t interface = values[Slot::input_interface];
    const uint64_t template_id = values[Slot::scope_template];
    if (layout.has(Slot::sampler)) {
      exporters.note(key.with_id(sampler_scope(values[Slot::sampler])), news);
      exporters.note(key.with_id(kLatestSampler), news);
    } else if (interface != 0) {
      exporters.note(key.with_id(interface_scope(interface)), news);
    } else {
      const bool names_flows = template_id >= kFirstDataSet && template_id != layout.id();
      exporters.note(key.with_id(names_flows ? template_scope(template_id) : widest), news);
    }
  }

  /// What options say of the template `key`, else of its domain, else of every domain.
  Options options_of_template(const ExporterKey& key) {
    ExporterKey everywhere = key.with_id(kEveryDomain);
    everywhere.domain = 0;
    Options found;
    for (const ExporterKey& scope :
         {everywhere, key.with_id(kWholeExporter), key.with_id(template_scope(key.id))})
      found.merge(exporters.options(scope));
    return found;
  }

  /// The record's own rate, its sampler's or interface's, or that of `whole`.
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
  Timestamp now_;                                   ///< when this datagram arrived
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
