#include "header.h"

#include "draft.h"
#include "statement.h"

namespace weir::rules {
namespace {

struct ActionName {
  std::string_view name;
  Action action;
  bool silent = false;
};

constexpr ActionName kActions[] = {{"alert", Action::alert},
                                   {"drop", Action::drop},
                                   {"pass", Action::pass},
                                   {"reject", Action::reject_source},
                                   {"rejectsrc", Action::reject_source},
                                   {"rejectdst", Action::reject_destination},
                                   {"rejectboth", Action::reject_both},
                                   {"block", Action::drop},
                                   {"sdrop", Action::drop, true},
                                   {"log", Action::alert, true}};

struct TransportName {
  std::string_view name;
  Rule::Transport transport;
  Rule::Input input = Rule::Input::automatic;
};

constexpr TransportName kTransports[] = {{"tcp", Rule::Transport::tcp},
                                         {"udp", Rule::Transport::udp},
                                         {"ip", Rule::Transport::any},
                                         {"tcp-pkt", Rule::Transport::tcp, Rule::Input::packets},
                                         {"tcp-stream", Rule::Transport::tcp, Rule::Input::stream},
                                         {"icmp", Rule::Transport::icmp},
                                         {"icmpv4", Rule::Transport::icmp_v4},
                                         {"icmpv6", Rule::Transport::icmp_v6},
                                         {"sctp", Rule::Transport::sctp},
                                         {"ip4", Rule::Transport::ipv4},
                                         {"ipv4", Rule::Transport::ipv4},
                                         {"ip6", Rule::Transport::ipv6},
                                         {"ipv6", Rule::Transport::ipv6},
                                         {"pkthdr", Rule::Transport::any},
                                         {"ether", Rule::Transport::frame}};

const ActionName* find_action(std::string_view word) {
  for (const ActionName& known : kActions) {
    if (equals_nocase(word, known.name)) return &known;
  }
  return nullptr;
}

const ActionName& require_action(std::string_view word) {
  if (const ActionName* known = find_action(word)) return *known;
  if (word == "config" || word == "rewrite" || word == "react" || word.find(':') != std::string_view::npos) {
    reject(reason::kUnsupported, word, "weir does not implement the action " + quote(word));
  }
  std::vector<std::string_view> names;
  for (const ActionName& known : kActions) names.push_back(known.name);
  reject(reason::kSyntax, word, "unknown action " + quote(word), did_you_mean(nearest_spelling(word, names)));
}

void parse_header_protocol(Draft& draft, std::string_view word) {
  Rule& rule = draft.rule;
  for (const TransportName& known : kTransports) {
    if (!equals_nocase(word, known.name)) continue;
    rule.transport = known.transport;
    rule.input = known.input;
    return;
  }
  const Environment& environment = draft.environment();
  if (const uint64_t protocols = environment.protocol_family(word)) {
    rule.protocols = protocols;
  } else if (word == "arp") {
    rule.transport = Rule::Transport::frame;
    draft.require(HeaderTest{HeaderTest::Field::ether_type, equal_to(0x0806)});
  } else if (word == "igmp") {
    draft.require(HeaderTest{HeaderTest::Field::ip_protocol, equal_to(2)});
  } else if (word == "file" && draft.dialect() == Dialect::snort3) {
    draft.select("file.data");
  } else {
    std::vector<std::string_view> names = environment.vocabulary.protocols;
    std::erase(names, "");
    for (const TransportName& known : kTransports) names.push_back(known.name);
    reject(reason::kProtocol, word, "weir does not know the protocol " + quote(word),
           did_you_mean(nearest_spelling(word, names)));
  }
}

}  // namespace

bool is_action(std::string_view word) { return find_action(word) != nullptr; }

Action read_action(std::string_view word) { return require_action(word).action; }

void parse_header(Draft& draft, const Statement& statement) {
  Rule& rule = draft.rule;
  const ActionName& action = require_action(statement.action);
  rule.action = action.action;
  rule.silent = action.silent;
  parse_header_protocol(draft, statement.protocol);
  if (statement.source.empty()) return;

  Environment& environment = draft.environment();
  rule.source = environment.addresses.read(statement.source);
  rule.source_ports = environment.ports.read(statement.source_ports);
  if (statement.arrow != "->" && statement.arrow != "<>" && statement.arrow != "=>") {
    reject(reason::kSyntax, statement.arrow, quote(statement.arrow) + " is not a direction",
           statement.arrow == "<-" ? "swap the two sides and write '->'" : "write '->' or '<>'");
  }
  rule.either_way = statement.arrow == "<>";
  rule.destination = environment.addresses.read(statement.destination);
  rule.destination_ports = environment.ports.read(statement.destination_ports);

  // A rule on a whole transaction is decided during the response, when both halves can be read.
  if (statement.arrow == "=>") {
    std::swap(rule.source, rule.destination);
    std::swap(rule.source_ports, rule.destination_ports);
    rule.direction = Direction::to_client;
    draft.spans_transaction = true;
  }
}

}  // namespace weir::rules
