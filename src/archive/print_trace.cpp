#include <fmt/core.h>

#include "sheet.h"

namespace weir::archive {
namespace {

/// Deeper hosts are not indented further, so that a long chain does not take quadratic space.
constexpr uint32_t kDeepestIndent = 64;

std::string contacts_text(const TracedHost& host) {
  return fmt::format("contacted {} host{}", host.contacts, host.contacts == 1 ? "" : "s");
}

bool has_time(const TracedHost& host) { return host.depth != 0 || host.contacts != 0; }

}  // namespace

void write_json(JsonWriter& json, const Trace& trace) {
  json.begin_object().field("origin", trace.hosts.front().address).begin_array("hosts");
  for (const TracedHost& host : trace.hosts) {
    json.begin_object().field("ip", host.address);
    if (host.depth != 0) json.field("parent", trace.hosts[host.parent].address);
    if (has_time(host)) json.field("reached", from_micros(host.reached_ms * 1000));
    json.field("depth", host.depth).field("contacts", host.contacts).end_object();
  }
  json.end_array().end_object();
}

std::string format_tree(const Trace& trace) {
  std::vector<std::vector<uint32_t>> children(trace.hosts.size());
  for (uint32_t i = 1; i < trace.hosts.size(); ++i) children[trace.hosts[i].parent].push_back(i);

  std::string text;
  std::vector<bool> has_more;  // for each level above this host: whether a sibling is still to come
  for (std::vector<uint32_t> stack{0}; !stack.empty();) {
    const uint32_t number = stack.back();
    stack.pop_back();
    stack.insert(stack.end(), children[number].rbegin(), children[number].rend());
    const TracedHost& host = trace.hosts[number];
    if (number != 0) {
      has_more.resize(std::min(host.depth, kDeepestIndent) - 1);
      for (const bool more : has_more) text += more ? "|  " : "   ";
      has_more.push_back(children[host.parent].back() != number);
      text += has_more.back() ? "|- " : "`- ";
    }
    text += host.address.to_string();
    if (has_time(host)) text += "  " + format_millis(host.reached_ms);
    if (host.contacts != 0 || number == 0) text += "  " + contacts_text(host);
    text += '\n';
  }
  return text;
}

std::string format_dot(const Trace& trace) {
  std::string text = "digraph trace {\n  rankdir=LR;\n";
  for (const TracedHost& host : trace.hosts) {
    const std::string name = host.address.to_string();
    if (host.contacts != 0 || host.depth == 0) {
      text += fmt::format("  \"{0}\" [shape=box, label=\"{0}\\n{1}\"];\n", name, contacts_text(host));
    }
    if (host.depth != 0) {
      text += fmt::format("  \"{}\" -> \"{}\" [label=\"{}\"];\n",
                          trace.hosts[host.parent].address.to_string(), name, format_millis(host.reached_ms));
    }
  }
  return text + "}\n";
}

}  // namespace weir::archive
