#include "clauses.h"

#include <fmt/core.h>

namespace weir::cli {
namespace {

using FailedCheck = detect::Attempt::Check;

constexpr size_t kLongestHeaderWord = 60;

Clause judged(bool holds, std::string text, std::string seen = {}) {
  return {holds ? Clause::Result::passed : Clause::Result::failed, std::move(text), std::move(seen)};
}

std::string protocols_of(const Try& tried) {
  const std::string_view transport = ip::protocol_name(tried.protocol);
  const std::string_view application = app::protocols()[tried.app_protocol].name;
  return fmt::format(
      "{}{}{}", transport.empty() ? fmt::format("IP protocol {}", tried.protocol) : std::string(transport),
      tried.app_protocol > app::kFailed ? "/" : "", tried.app_protocol > app::kFailed ? application : "");
}

void add_header_clauses(const rules::Rule& rule, const rules::Wording& wording, const Try& tried,
                        std::vector<Clause>& clauses) {
  const FailedCheck failed = tried.attempt.failed;
  const bool fits_protocol = failed != FailedCheck::transport &&
                             (rule.protocols == 0 || (rule.protocols >> tried.app_protocol & 1) != 0);
  clauses.push_back(judged(fits_protocol, "protocol " + wording.protocol, protocols_of(tried)));

  const HeaderFit fit(rule, tried);
  const auto add = [&clauses](bool applies, bool holds, std::string_view part, std::string_view word,
                              std::string seen) {
    if (!applies) return;
    clauses.push_back(judged(holds,
                             fmt::format("{} {}{}", part, word.substr(0, kLongestHeaderWord),
                                         word.size() > kLongestHeaderWord ? "..." : ""),
                             std::move(seen)));
  };
  add(rule.source != nullptr, fit.source_address, "source", wording.source, fit.source.address.to_string());
  add(rule.source_ports != nullptr, fit.source_port, "source port", wording.source_ports,
      std::to_string(fit.source.port));
  add(rule.destination != nullptr, fit.destination_address, "destination", wording.destination,
      fit.destination.address.to_string());
  add(rule.destination_ports != nullptr, fit.destination_port, "destination port", wording.destination_ports,
      std::to_string(fit.destination.port));

  const bool fits_flow = failed != FailedCheck::direction && failed != FailedCheck::flow_state &&
                         rule.established.value_or(tried.established) == tried.established;
  if (wording.flow.empty() && fits_flow) return;
  clauses.push_back(judged(
      fits_flow, wording.flow.empty() ? "the direction of its buffers" : "flow:" + wording.flow,
      fmt::format("{}, {}established{}", tried.direction == Direction::to_server ? "to_server" : "to_client",
                  tried.established ? "" : "not ", tried.midstream ? ", handshake missed" : "")));
}

void add_condition_clauses(const rules::Rule& rule, const rules::Wording& wording, const Approach& approach,
                           std::vector<Clause>& clauses) {
  const detect::Attempt attempt =
      approach.whole ? approach.whole->attempt : detect::Attempt{FailedCheck::transport};
  for (size_t i = 0; i < rule.conditions.size(); ++i) {
    Clause& clause = clauses.emplace_back(Clause{Clause::Result::not_reached, wording.conditions[i]});
    if (attempt.failed < FailedCheck::condition ||
        (attempt.failed == FailedCheck::condition && i > attempt.index))
      continue;
    const bool holds = attempt.failed > FailedCheck::condition || i < attempt.index;
    clause.result = holds ? Clause::Result::passed : Clause::Result::failed;
    const auto* test = std::get_if<rules::HeaderTest>(&rule.conditions[i]);
    if (test != nullptr && test->field == rules::HeaderTest::Field::payload_size) {
      clause.seen = fmt::format("{} bytes", approach.whole->payload_size);
    }
  }
}

std::string why_step_failed(const rules::Section& section, const Try& tried) {
  const std::string size = fmt::format("the buffer has {} bytes", tried.buffer_size);
  if (tried.attempt.step >= section.steps.size()) return "it is present";
  const rules::Step& step = section.steps[tried.attempt.step];
  if (std::holds_alternative<rules::NumberTest>(step) && tried.excerpt.size() == sizeof(uint64_t)) {
    return fmt::format("it is {}", load_be<uint64_t>(as_bytes(tried.excerpt).data()));
  }
  const auto* content = std::get_if<rules::Content>(&step);
  if (content == nullptr)
    return fmt::format("{}; the cursor is at {}", size, tried.attempt.buffer_offset + tried.attempt.cursor);
  if (content->negated) return "it is there";
  if (tried.likeness == 0) return "not found; " + size;
  if (tried.likeness < content->text.size())
    return fmt::format("only its first {} bytes are there", tried.likeness);
  const bool differs_in_case =
      !content->nocase && tried.excerpt.find(content->text.substr(0, 64)) == std::string::npos;
  return differs_in_case ? "it is there in another case" : "it is there, but not where the modifiers put it";
}

void add_section_clauses(const rules::Rule& rule, const rules::Wording& wording, const Try& tried,
                         std::vector<Clause>& clauses) {
  const detect::Attempt& attempt = tried.attempt;
  for (size_t i = 0; i < rule.sections.size(); ++i) {
    const rules::Section& section = rule.sections[i];
    std::string buffer(section.buffer.empty() ? "payload" : section.buffer);
    for (const rules::Transform& transform : section.transforms) buffer += " | " + transform.name;
    const bool holds = attempt.failed == FailedCheck::none || (attempt.sections_passed >> i & 1) != 0;
    const bool fails = !holds && attempt.failed == FailedCheck::section && attempt.index == i;
    const size_t count = std::max<size_t>(section.steps.size(), 1);
    for (size_t step = 0; step < count; ++step) {
      Clause& clause = clauses.emplace_back();
      clause.text = fmt::format("{}: {}", buffer, section.steps.empty() ? "absent" : wording.steps[i][step]);
      if (holds || (fails && step < attempt.step)) clause.result = Clause::Result::passed;
      if (!fails || step != std::min<size_t>(attempt.step, count - 1)) continue;
      clause.result = Clause::Result::failed;
      clause.seen = attempt.absent ? "there is no " + buffer : why_step_failed(section, tried);
      clause.bytes = tried.excerpt;
      clause.bytes_offset = tried.excerpt_offset;
    }
  }
}

std::string outcome_of(const Approach& approach) {
  using Fate = detect::Tracer::Fate;
  if (!approach.fate) return "no match";
  switch (*approach.fate) {
    case Fate::alerted: return "alerted";
    case Fate::silent: return "matched without an alert";
    case Fate::thresholded: return "matched, but a threshold held the alert back";
    case Fate::passed_over: return "matched, but was passed over";
  }
  return {};
}

}  // namespace

HeaderFit::HeaderFit(const rules::Rule& rule, const Try& tried)
    : source(tried.source), destination(tried.destination) {
  const auto judge = [&] {
    const bool by_service = (rule.services >> tried.app_protocol & 1) != 0;
    const auto fits_port = [&](const auto& ports, uint16_t port) {
      return !ports || by_service || (ip::has_ports(tried.protocol) && ports->contains(port));
    };
    source_address = !rule.source || rule.source->contains(source.address);
    destination_address = !rule.destination || rule.destination->contains(destination.address);
    source_port = fits_port(rule.source_ports, source.port);
    destination_port = fits_port(rule.destination_ports, destination.port);
    return source_address + destination_address + source_port + destination_port;
  };
  const int forward = judge();
  if (!rule.either_way) return;
  std::swap(source, destination);
  if (judge() > forward) return;
  std::swap(source, destination);
  judge();
}

const Try& shown_try(const Approach& approach) {
  if (!approach.whole) return *approach.contents;
  return approach.contents && approach.contents->progress > approach.whole->progress ? *approach.contents
                                                                                     : *approach.whole;
}

NearFlow describe_approach(const rules::Rule& rule, const rules::Wording& wording, const Approach& approach) {
  const Try& tried = shown_try(approach);
  const auto end = [&tried](const Endpoint& endpoint) {
    return ip::has_ports(tried.protocol) ? endpoint.to_string() : endpoint.address.to_string();
  };
  NearFlow flow{fmt::format("{} {} -> {}", protocols_of(tried), end(tried.source), end(tried.destination)),
                tried.frame, tried.time, outcome_of(approach)};
  add_header_clauses(rule, wording, tried, flow.clauses);
  add_condition_clauses(rule, wording, approach, flow.clauses);
  add_section_clauses(rule, wording, tried, flow.clauses);
  return flow;
}

}  // namespace weir::cli
