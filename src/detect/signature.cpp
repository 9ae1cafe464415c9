#include "signature.h"

#include <algorithm>
#include <unordered_map>

#include "weir/base/overloaded.h"
#include "weir/detect/flow_state.h"

namespace weir::detect {
namespace {

using rules::Rule;

/// What the steps of a rule's payload and body sections imply. Returns whether a content has offset or depth.
bool study_steps(const rules::Section& section, Signature& signature) {
  bool bounded_content = false;
  bool has_cursor = false;
  const auto counts_from = [&](bool relative) { signature.positional |= !relative || !has_cursor; };
  const auto moves_from = [&](const rules::NumberAt& number) {
    counts_from(number.relative);
    has_cursor = true;
  };
  for (const rules::Step& step : section.steps) {
    if (std::holds_alternative<rules::Base64Data>(step)) break;
    std::visit(
        Overloaded{[&](const rules::Content& content) {
                     if (content.has_depth || content.offset.constant != 0 || content.offset.variable >= 0) {
                       counts_from(content.relative);
                       bounded_content |= !content.relative || !has_cursor;
                     }
                     signature.monotone &= !content.negated && !content.ends_with;
                     has_cursor |= !content.negated;
                   },
                   [&](const rules::Pcre& pcre) {
                     if (pcre.regex->is_anchored()) counts_from(pcre.relative);
                     signature.monotone &= !pcre.negated && !pcre.regex->looks_at_end();
                     has_cursor |= !pcre.negated;
                   },
                   [&](const rules::ByteTest& test) { counts_from(test.number.relative); },
                   [&](const rules::ByteJump& jump) {
                     moves_from(jump.number);
                     signature.positional |= jump.from == rules::ByteJump::From::beginning;
                   },
                   [&](const rules::ByteExtract& extract) { moves_from(extract.number); },
                   [&](const rules::ByteMath& math) { moves_from(math.number); },
                   [&](const rules::IsDataAt& test) {
                     counts_from(test.relative);
                     signature.monotone &= !test.negated;
                   },
                   [&](const rules::Length& length) {
                     counts_from(length.relative);
                     signature.monotone = false;
                   },
                   [&](const rules::Base64Decode& decode) { counts_from(decode.relative); },
                   [&](const auto&) { counts_from(true); }},
        step);
  }
  return bounded_content;
}

/// The protocols, by direction, in which all of a rule's fields can be read.
PerDirection<uint64_t> protocols_for(const Rule& rule, const BufferCatalog& catalog) {
  const uint64_t named = rule.protocols != 0 ? rule.protocols : ~uint64_t{0};
  PerDirection<uint64_t> protocols{{named, named}};
  uint64_t with_request = named;  // a response's rule may also read its request's fields
  for (const rules::Section& section : rule.sections) {
    const Source& source = *catalog.find(section.buffer);
    if (!source.is_application()) continue;
    for (const Direction direction : kDirections) protocols[direction] &= source.protocols[direction];
    with_request &= source.protocols[Direction::to_client] |
                    (source.kind == Source::Kind::field ? source.protocols[Direction::to_server] : 0);
  }
  if (rule.direction) protocols[opposite(*rule.direction)] = 0;
  if (rule.direction != Direction::to_server && (protocols.items[0] | protocols.items[1]) == 0) {
    protocols[Direction::to_client] = with_request;
  }
  return protocols;
}

Bounds bounds_of(const rules::PortSet* ports) {
  return ports == nullptr || ports->ranges.empty()
             ? Bounds{}
             : Bounds{ports->ranges.front().first, ports->ranges.back().last};
}

struct ConditionKinds {
  bool of_packet = false;  ///< ties the rule to single packets
  bool of_stream_size = false;
  bool of_protocol = false;
  bool of_anomaly = false;
  bool beyond_hosts = false;  ///< anything but a host's reputation or bits, or the protocol
};

ConditionKinds study_conditions(const Rule& rule, Signature& signature) {
  ConditionKinds kinds;
  const auto reads_flow_state = [&] {
    signature.needs_flow = signature.reads_state = kinds.beyond_hosts = true;
  };
  for (const rules::Condition& condition : rule.conditions) {
    std::visit(
        Overloaded{
            [&](const rules::HeaderTest& test) {
              kinds.of_packet = kinds.beyond_hosts = true;
              if (test.field != rules::HeaderTest::Field::payload_size ||
                  test.comparison.kind != rules::Comparison::Kind::within)
                return;
              signature.payload_size = {
                  static_cast<uint16_t>(std::min<uint64_t>(test.comparison.low, 0xffff)),
                  static_cast<uint16_t>(std::min<uint64_t>(test.comparison.high, 0xffff))};
            },
            [&](const rules::FlowTest& test) {
              (test.field == rules::FlowTest::Field::stream_size ? kinds.of_stream_size : kinds.of_packet) =
                  true;
              signature.needs_flow = kinds.beyond_hosts = true;
            },
            [&](const rules::ProtocolTest&) { signature.needs_flow = kinds.of_protocol = true; },
            [&](const rules::AnomalyTest&) { kinds.of_anomaly = true; },
            [&](const rules::BitTest& test) {
              signature.reads_state = true;
              if (test.scope != rules::Scope::flow) return;
              reads_flow_state();
              if (!test.is_set || (test.names.size() > 1 && !test.all)) return;
              for (const std::string& name : test.names) {
                signature.required_bits |= FlowVariables::summary_of(name);
              }
            },
            [&](const rules::FlowIntTest&) { reads_flow_state(); },
            [&](const rules::FlowVarTest&) { reads_flow_state(); }, [&](const rules::ReputationTest&) {},
            [&](const rules::BitsTest&) { kinds.of_packet = kinds.beyond_hosts = true; }},
        condition);
  }
  for (const rules::Effect& effect : rule.effects) {
    const auto* bit = std::get_if<rules::BitChange>(&effect);
    const bool flow_bit = bit != nullptr && bit->scope == rules::Scope::flow;
    const bool flow_int = std::holds_alternative<rules::FlowIntChange>(effect);
    signature.needs_flow |= flow_bit || flow_int;
    kinds.beyond_hosts |= flow_int || (flow_bit && bit->change != rules::BitChange::Change::set);
  }
  return kinds;
}

template <typename Take>
void for_each_read(const Rule& rule, Take take) {
  for (const rules::Condition& condition : rule.conditions) {
    if (const auto* bits = std::get_if<rules::BitTest>(&condition)) {
      for (const std::string& name : bits->names) take(name);
    } else if (const auto* number = std::get_if<rules::FlowIntTest>(&condition)) {
      take(number->name);
    } else if (const auto* text = std::get_if<rules::FlowVarTest>(&condition)) {
      take(text->name);
    }
  }
}

template <typename Take>
void for_each_write(const Rule& rule, Take take) {
  for (const rules::Effect& effect : rule.effects) {
    if (const auto* bit = std::get_if<rules::BitChange>(&effect)) take(bit->name);
    if (const auto* number = std::get_if<rules::FlowIntChange>(&effect)) take(number->name);
  }
}

}  // namespace

Signature classify(const Rule& rule, const BufferCatalog& catalog) {
  Signature signature{.rule = &rule, .protocols = protocols_for(rule, catalog)};
  signature.needs_flow = rule.has_flow_keyword || rule.protocols != 0;
  ConditionKinds conditions = study_conditions(rule, signature);
  if (!rule.either_way && rule.services == 0) {
    signature.source_port = bounds_of(rule.source_ports.get());
    signature.destination_port = bounds_of(rule.destination_ports.get());
  }

  bool has_field = false;
  bool bounded_content = false;
  for (const rules::Section& section : rule.sections) {
    const Source& source = *catalog.find(section.buffer);
    has_field |= source.is_application();
    signature.minds_absence |= section.if_absent;
    signature.has_body |= source.kind == Source::Kind::body;
    signature.has_payload |= source.kind == Source::Kind::payload;
    if (source.kind == Source::Kind::payload || source.kind == Source::Kind::body) {
      bounded_content |= study_steps(section, signature);
    } else if (!source.is_application()) {
      conditions.of_packet = true;
    }
    for (const rules::Step& step : section.steps) {
      signature.has_variables |=
          std::holds_alternative<rules::ByteExtract>(step) || std::holds_alternative<rules::ByteMath>(step);
    }
  }
  signature.on_stream =
      signature.has_payload &&
      (rule.input == Rule::Input::stream || (rule.input == Rule::Input::automatic && !conditions.of_packet));
  signature.on_packets = !signature.on_stream || (rule.input == Rule::Input::automatic &&
                                                  (bounded_content || conditions.of_stream_size));

  signature.reads_anomalies = conditions.of_anomaly;

  const bool bare = rule.sections.empty() && rule.protocols == 0 && !conditions.beyond_hosts &&
                    !rule.established && !rule.defragmented;
  if (rule.transport == Rule::Transport::frame) {
    signature.kind = Signature::Kind::frame;
  } else if (has_field) {
    signature.kind = Signature::Kind::transaction;
  } else if (conditions.of_anomaly) {
    signature.kind = Signature::Kind::anomaly;
  } else if (bare && conditions.of_protocol) {
    signature.kind = Signature::Kind::protocol_only;
  } else if (bare && !rule.has_flow_keyword) {
    signature.kind = Signature::Kind::address_only;
  }
  return signature;
}

std::string objection_to(const Rule& rule, const BufferCatalog& catalog) {
  if (rule.sections.size() > kMaxSections)
    return "it has more than " + std::to_string(kMaxSections) + " buffers";
  for (const rules::Section& section : rule.sections) {
    const Source* source = catalog.find(section.buffer);
    if (source == nullptr) return "no buffer is named " + std::string(section.buffer);
    if (source->is_application() && rule.transport == Rule::Transport::frame) {
      return "a rule on frames cannot read " + std::string(section.buffer);
    }
  }
  const PerDirection<uint64_t> protocols = protocols_for(rule, catalog);
  if ((protocols.items[0] | protocols.items[1]) == 0) {
    return "its buffers do not occur together in one protocol and direction";
  }
  return {};
}

void sort_for_evaluation(std::vector<Signature>& signatures) {
  // Rules that only write are at level 0, and one that also reads lies above the writers of what it reads.
  // Cycles are cut off at kLevels; rules that only read come after all of those, and the others last.
  constexpr uint32_t kLevels = 8;
  struct Ranked {
    uint32_t level = kLevels + 2;
    uint32_t index = 0;
  };
  std::vector<Ranked> ranked(signatures.size());
  std::vector<uint32_t> relays;
  for (uint32_t i = 0; i < signatures.size(); ++i) {
    bool writes = false;
    for_each_write(*signatures[i].rule, [&writes](std::string_view) { writes = true; });
    ranked[i].index = i;
    if (writes || signatures[i].reads_state)
      ranked[i].level = !writes ? kLevels + 1 : signatures[i].reads_state;
    if (writes && signatures[i].reads_state) relays.push_back(i);
  }
  for (uint32_t round = 1; round < kLevels; ++round) {
    std::unordered_multimap<std::string_view, Ranked> writers;
    for (const uint32_t i : relays) {
      for_each_write(*signatures[i].rule, [&](std::string_view name) { writers.emplace(name, ranked[i]); });
    }
    for (const uint32_t i : relays) {
      for_each_read(*signatures[i].rule, [&](std::string_view name) {
        for (auto [writer, end] = writers.equal_range(name); writer != end; ++writer) {
          if (writer->second.index != i)
            ranked[i].level = std::max(ranked[i].level, writer->second.level + 1);
        }
      });
    }
  }
  std::vector<uint64_t> keys;
  keys.reserve(ranked.size());
  for (const Ranked& entry : ranked) {
    const Rule& rule = *signatures[entry.index].rule;
    keys.push_back(uint64_t{static_cast<uint8_t>(rule.action)} << 48 | uint64_t{entry.level} << 40 |
                   uint64_t{rule.severity} << 32 | entry.index);
  }
  std::sort(keys.begin(), keys.end());
  std::vector<Signature> sorted;
  sorted.reserve(keys.size());
  for (const uint64_t key : keys) sorted.push_back(signatures[static_cast<uint32_t>(key)]);
  signatures = std::move(sorted);
}

}  // namespace weir::detect
