#include <fmt/core.h>

#include "explain.h"
#include "weir/base/json.h"
#include "weir/base/text.h"

namespace weir::cli {
namespace {

std::string_view clause_result_name(Clause::Result result) {
  return result == Clause::Result::passed   ? "passed"
         : result == Clause::Result::failed ? "failed"
                                            : "not reached";
}

/// As a rule would write them, so that they can be pasted into one.
std::string in_content_notation(std::string_view bytes) {
  const auto is_plain = [](char c) {
    return c >= ' ' && c <= '~' && std::string_view("\"|;\\").find(c) == std::string_view::npos;
  };
  std::string text;
  while (!bytes.empty()) {
    const bool plain = is_plain(bytes.front());
    const size_t run =
        std::find_if(bytes.begin(), bytes.end(), [&](char c) { return is_plain(c) != plain; }) -
        bytes.begin();
    text += plain ? std::string(bytes.substr(0, run))
                  : fmt::format("|{}|", to_hex(as_bytes(bytes.substr(0, run)), ' '));
    bytes.remove_prefix(run);
  }
  return text;
}

std::string counted(uint64_t count, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", count, count == 1 ? one : many);
}

std::string verdict_of(const Explanation& explanation) {
  if (!explanation.is_loaded) return "It did not fire: it is not loaded.";
  const std::string frames = counted(explanation.frames, "packet", "packets");
  if (explanation.matches == 0) return fmt::format("It did not fire: no match in {}.", frames);
  return fmt::format("It {}: {} and {} in {}.", explanation.alerts > 0 ? "fired" : "did not fire",
                     counted(explanation.matches, "match", "matches"),
                     counted(explanation.alerts, "alert", "alerts"), frames);
}

}  // namespace

std::string explanation_text(const Explanation& explanation) {
  std::string out = fmt::format("Rule {}:{} at {}:{}\n", explanation.gid, explanation.sid,
                                printable(explanation.file), explanation.line);
  if (!explanation.message.empty()) out += fmt::format("  {}\n", printable(explanation.message));
  out += fmt::format("\n{}\n", verdict_of(explanation));
  for (const Cause& cause : explanation.causes) out += fmt::format("  - {}\n", printable(cause.text));

  for (const NearFlow& flow : explanation.flows) {
    out += fmt::format("\n{}, packet {}: {}\n", flow.name, flow.frame, flow.outcome);
    for (const Clause& clause : flow.clauses) {
      out +=
          fmt::format("  {:<12} {}",
                      clause.result == Clause::Result::failed ? "FAILED" : clause_result_name(clause.result),
                      printable(clause.text));
      out += clause.seen.empty() ? "\n" : fmt::format("  ({})\n", printable(clause.seen));
      if (!clause.bytes.empty()) {
        out += fmt::format("  {:<12} saw, from byte {}: \"{}\"\n", "", clause.bytes_offset,
                           in_content_notation(clause.bytes));
      }
    }
  }
  return out;
}

std::string explanation_json(const Explanation& explanation) {
  std::string out;
  JsonWriter json(out);
  json.begin_object().field("gid", explanation.gid).field("sid", explanation.sid);
  json.field_if_set("file", explanation.file)
      .field("line", explanation.line)
      .field_if_set("signature", explanation.message);
  json.field("loaded", explanation.is_loaded)
      .field("fired", explanation.alerts > 0)
      .field("packets", explanation.frames);
  json.field("matches", explanation.matches).field("alerts", explanation.alerts).begin_array("causes");
  for (const Cause& cause : explanation.causes) {
    json.begin_object().field("cause", cause.kind).field_if_set("message", cause.text).end_object();
  }
  json.end_array().begin_array("flows");
  for (const NearFlow& flow : explanation.flows) {
    json.begin_object()
        .field_if_set("flow", flow.name)
        .field("pcap_cnt", flow.frame)
        .field("timestamp", flow.time);
    json.field_if_set("outcome", flow.outcome).begin_array("conditions");
    for (const Clause& clause : flow.clauses) {
      json.begin_object()
          .field_if_set("condition", clause.text)
          .field("result", clause_result_name(clause.result));
      json.field_if_set("seen", clause.seen).field_if_set("bytes", in_content_notation(clause.bytes));
      if (!clause.bytes.empty()) json.field("bytes_offset", clause.bytes_offset);
      json.end_object();
    }
    json.end_array().end_object();
  }
  json.end_array().end_object();
  return out;
}

}  // namespace weir::cli
