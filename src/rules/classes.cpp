#include "classes.h"

#include "values.h"

namespace weir::rules {
namespace {

struct StandardClass {
  std::string_view name;
  std::string_view description;
  uint8_t priority;
};

/// Dashboards match these descriptions letter for letter, so they keep their uneven capitals.
constexpr StandardClass kStandardClasses[] = {
    {"attempted-admin", "Attempted Administrator Privilege Gain", 1},
    {"attempted-dos", "Attempted Denial of Service", 2},
    {"attempted-recon", "Attempted Information Leak", 2},
    {"attempted-user", "Attempted User Privilege Gain", 1},
    {"bad-unknown", "Potentially Bad Traffic", 2},
    {"client-side-exploit", "Known client side exploit attempt", 1},
    {"coin-mining", "Crypto Currency Mining Activity Detected", 2},
    {"command-and-control", "Malware Command and Control Activity Detected", 1},
    {"credential-theft", "Successful Credential Theft Detected", 1},
    {"default-login-attempt", "Attempt to login by a default username and password", 2},
    {"denial-of-service", "Detection of a Denial of Service Attack", 2},
    {"domain-c2", "Domain Observed Used for C2 Detected", 1},
    {"exploit-kit", "Exploit Kit Activity Detected", 1},
    {"external-ip-check", "Device Retrieving External IP Address Detected", 2},
    {"file-format", "Known malicious file or file based exploit", 1},
    {"icmp-event", "Generic ICMP event", 3},
    {"inappropriate-content", "Inappropriate Content was Detected", 1},
    {"malware-cnc", "Known malware command and control traffic", 1},
    {"misc-activity", "Misc activity", 3},
    {"misc-attack", "Misc Attack", 2},
    {"network-scan", "Detection of a Network Scan", 3},
    {"non-standard-protocol", "Detection of a non-standard protocol or event", 2},
    {"not-suspicious", "Not Suspicious Traffic", 3},
    {"policy-violation", "Potential Corporate Privacy Violation", 1},
    {"protocol-command-decode", "Generic Protocol Command Decode", 3},
    {"pup-activity", "Possibly Unwanted Program Detected", 2},
    {"rpc-portmap-decode", "Decode of an RPC Query", 2},
    {"sdf", "Sensitive Data", 2},
    {"shellcode-detect", "Executable code was detected", 1},
    {"social-engineering", "Possible Social Engineering Attempted", 2},
    {"string-detect", "A suspicious string was detected", 3},
    {"successful-admin", "Successful Administrator Privilege Gain", 1},
    {"successful-dos", "Denial of Service", 2},
    {"successful-recon-largescale", "Large Scale Information Leak", 2},
    {"successful-recon-limited", "Information Leak", 2},
    {"successful-user", "Successful User Privilege Gain", 1},
    {"suspicious-filename-detect", "A suspicious filename was detected", 2},
    {"suspicious-login", "An attempted login using a suspicious username was detected", 2},
    {"system-call-detect", "A system call was detected", 2},
    {"targeted-activity", "Targeted Malicious Activity was Detected", 1},
    {"tcp-connection", "A TCP connection was detected", 4},
    {"trojan-activity", "A Network Trojan was detected", 1},
    {"unknown", "Unknown Traffic", 3},
    {"unsuccessful-user", "Unsuccessful User Privilege Gain", 1},
    {"unusual-client-port-connection", "A client was using an unusual port", 2},
    {"web-application-activity", "access to a potentially vulnerable web application", 2},
    {"web-application-attack", "Web Application Attack", 1}};

constexpr Choice<std::string_view> kStandardPrefixes[] = {
    {"bugtraq", "https://www.securityfocus.com/bid/"},
    {"cve", "https://cve.mitre.org/cgi-bin/cvename.cgi?name="},
    {"exploitdb", "https://www.exploit-db.com/exploits/"},
    {"nessus", "https://www.tenable.com/plugins/nessus/"},
    {"url", "https://"}};

}  // namespace

Classes::Classes() {
  for (const StandardClass& known : kStandardClasses) {
    classes_.emplace(known.name, Class{std::string(known.description), known.priority});
  }
  for (const auto& known : kStandardPrefixes) prefixes_.emplace(known.name, known.value);
}

void Classes::define(std::string_view line) {
  const auto [head, value] = cut(line, ':');
  const auto [config, kind] = first_word(head);
  if (config == "config" && kind == "classification") {
    const auto [name, rest] = cut(value, ',');
    const size_t comma = rest.rfind(',');
    if (name.empty() || comma == std::string_view::npos) reject_value(value, "name,description,priority");
    const auto priority = static_cast<uint8_t>(read_unsigned(trim(rest.substr(comma + 1)), kMax8));
    classes_[to_lower(name)] = {std::string(trim(rest.substr(0, comma))), priority};
  } else if (config == "config" && kind == "reference") {
    const auto [name, prefix] = first_word(value);
    if (prefix.empty()) reject_value(value, "a name and the start of a URL");
    prefixes_[to_lower(name)] = prefix;
  } else {
    reject_value(head, "'config classification:' or 'config reference:'");
  }
}

const Classes::Class* Classes::find(std::string_view name) const {
  auto found = classes_.find(name);
  if (found == classes_.end()) found = classes_.find(to_lower(name));
  return found == classes_.end() ? nullptr : &found->second;
}

std::vector<std::string_view> Classes::names() const {
  std::vector<std::string_view> names;
  names.reserve(classes_.size());
  for (const auto& known : classes_) names.push_back(known.first);
  return names;
}

std::string Classes::url(std::string_view reference) const {
  const auto [system, id] = cut(reference, ',');
  if (id.starts_with("http://") || id.starts_with("https://")) return std::string(id);
  const auto found = prefixes_.find(to_lower(system));
  return found == prefixes_.end() ? std::string(reference) : found->second + std::string(id);
}

}  // namespace weir::rules
