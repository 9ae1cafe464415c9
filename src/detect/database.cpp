#include "weir/detect/database.h"

#include <algorithm>

#include "compiled.h"
#include "weir/decode/decoder.h"
#include "weir/flow/tracker.h"

namespace weir::detect {

Database::Database(rules::RuleSet rule_set, const Settings& settings, const match::Settings& match)
    : rules(std::move(rule_set)), isa(match.isa), costs(rules.rules.size()) {
  signatures.reserve(rules.rules.size());
  for (const rules::Rule& rule : rules.rules) {
    const auto first_buffer = static_cast<uint32_t>(section_buffers.size());
    for (const rules::Section& section : rule.sections) section_buffers.push_back(catalog.intern(section));
    signatures.push_back(classify(rule, catalog));
    signatures.back().first_buffer = first_buffer;
    has_payload_rules |= signatures.back().has_payload;
    transactions_read_anomalies |=
        signatures.back().reads_anomalies && signatures.back().kind == Signature::Kind::transaction;
  }
  sort_for_evaluation(signatures);
  match::Settings thinned = match;
  thinned.thin_runs = true;  // a rule is woken by any occurrence, and then finds its own
  audiences = Audiences(rules.home_net, signatures);
  prefilter = build_prefilter(signatures, section_buffers, catalog, audiences, thinned, settings.prefilter);
  index_packet_rules(settings.prefilter);
  index_frame_rules(settings.prefilter);
  plan_transactions();
}

void Database::index_packet_rules(bool filtered) {
  std::vector<HeaderIndex::Member> by_address;
  std::vector<HeaderIndex::Member> by_packet;
  for (SignatureId id = 0; id < signatures.size(); ++id) {
    const Signature::Kind kind = signatures[id].kind;
    if (kind == Signature::Kind::address_only) by_address.push_back({id, {{true, true}}});
    if (kind == Signature::Kind::protocol_only) protocol_rules.push_back(id);
    if (kind == Signature::Kind::anomaly) anomaly_rules.push_back(id);
    if (kind != Signature::Kind::packet) continue;
    HeaderIndex::Member member{id};
    for (const Direction direction : kDirections) {
      const std::vector<SignatureId>& unkeyed = prefilter.unkeyed[direction];
      member.directions[direction] = std::binary_search(unkeyed.begin(), unkeyed.end(), id);
    }
    if (member.directions.items[0] || member.directions.items[1]) by_packet.push_back(member);
  }
  address_rules = HeaderIndex(by_address, signatures, filtered);
  packet_rules = HeaderIndex(by_packet, signatures, filtered);
}

void Database::index_frame_rules(bool filtered) {
  std::vector<bitstream::Pattern> patterns;
  for (SignatureId id = 0; id < signatures.size(); ++id) {
    if (signatures[id].kind != Signature::Kind::frame) continue;
    const bitstream::Pattern* first = nullptr;
    for (const rules::Condition& condition : signatures[id].rule->conditions) {
      const auto* test = std::get_if<rules::BitsTest>(&condition);
      if (filtered && first == nullptr && test != nullptr && !test->negated) first = test->pattern.get();
    }
    if (first != nullptr) patterns.push_back(*first);
    (first != nullptr ? frame_rules_by_pattern : plain_frame_rules).push_back(id);
  }
  if (!patterns.empty()) frame_patterns = std::make_unique<bitstream::PatternSet>(std::move(patterns));
}

void Database::plan_transactions() {
  plans.resize(app::protocols().size());
  fields_in_use.resize(plans.size());
  for (const Direction direction : kDirections) {
    std::vector<uint64_t> readers(catalog.size());  // the protocols in which some rule reads each buffer
    for (const Signature& signature : signatures) {
      for (const BufferId buffer : buffers_of(signature)) readers[buffer] |= signature.protocols[direction];
    }
    for (size_t protocol = 0; protocol < plans.size(); ++protocol) {
      TransactionPlan& plan = plans[protocol][direction];
      for (size_t index = 0; index < catalog.size(); ++index) {
        const auto buffer = static_cast<BufferId>(index);
        const Source& source = *catalog[buffer].source;
        if (!source.is_application() || (readers[buffer] >> protocol & 1) == 0) continue;
        plan.has_rules = true;
        fields_in_use[protocol] |= uint64_t{1} << source.places[protocol].index;
        if (source.kind == Source::Kind::body) {
          plan.bodies.push_back(buffer);
        } else if (prefilter.has_literals(buffer, direction)) {
          plan.fields.push_back({buffer, source.places[protocol].ready[direction]});
        }
      }
      for (const SignatureId id : prefilter.unkeyed[direction]) {
        const Signature& signature = signatures[id];
        if (signature.kind == Signature::Kind::transaction &&
            (signature.protocols[direction] >> protocol & 1) != 0) {
          plan.unkeyed.push_back(id);
        }
      }
    }
  }
}

rules::Vocabulary vocabulary() {
  const auto catalog = std::make_shared<const BufferCatalog>();
  rules::Vocabulary words;
  for (const app::Protocol& protocol : app::protocols()) {
    words.protocols.push_back(protocol.name);
    for (const std::string_view name : protocol.anomalies)
      words.anomalies.push_back(anomaly_name(protocol, name));
  }
  for (const auto names : {decode::anomaly_names(), flow::anomaly_names()}) {
    words.anomalies.insert(words.anomalies.end(), names.begin(), names.end());
  }
  for (const Source& source : catalog->sources()) {
    if (!source.is_application()) continue;
    words.fields.push_back(
        {source.name, source.is_number, source.protocols.items[0] | source.protocols.items[1]});
  }
  words.objection = [catalog](const rules::Rule& rule) { return objection_to(rule, *catalog); };
  return words;
}

std::string anomaly_name(const app::Protocol& protocol, std::string_view name) {
  if (name.starts_with("applayer_")) return std::string(name);
  return std::string(protocol.name).append(".").append(name);
}

std::shared_ptr<const Database> compile(rules::RuleSet rules, const Settings& settings,
                                        const match::Settings& match) {
  return std::make_shared<const Database>(std::move(rules), settings, match);
}

const rules::RuleSet& rules_of(const Database& database) { return database.rules; }

uint64_t fields_in_use(const Database& database, app::ProtocolId protocol) {
  return database.fields_in_use[protocol];
}

std::vector<Cost> costliest_rules(const Database& database, size_t count) {
  std::vector<Cost> costs;
  for (SignatureId id = 0; id < database.signatures.size(); ++id) {
    const Database::CostCell& cell = database.costs[id];
    if (cell.checks != 0)
      costs.push_back({database.signatures[id].rule, cell.checks, cell.matches, cell.nanoseconds});
  }
  std::sort(costs.begin(), costs.end(),
            [](const Cost& a, const Cost& b) { return a.nanoseconds > b.nanoseconds; });
  costs.resize(std::min(count, costs.size()));
  return costs;
}

}  // namespace weir::detect
