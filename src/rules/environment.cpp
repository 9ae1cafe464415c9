#include "environment.h"

#include "reputation.h"
#include "values.h"

namespace weir::rules {

std::string_view canonical_protocol(std::string_view name) {
  constexpr Choice<std::string_view> kOtherNames[] = {{"http1", "http"},
                                                      {"ssl", "tls"},
                                                      {"netbios-ssn", "smb"},
                                                      {"kerberos", "krb5"},
                                                      {"ikev2", "ike"},
                                                      {"vnc", "rfb"},
                                                      {"bittorrent_dht", "bittorrent-dht"},
                                                      {"ftp_data", "ftp-data"}};
  for (const auto& other : kOtherNames) {
    if (equals_nocase(name, other.name)) return other.value;
  }
  return name;
}

Environment::Environment(const Settings& given_settings, const Vocabulary& given_vocabulary)
    : settings(given_settings),
      vocabulary(given_vocabulary),
      keywords(vocabulary),
      addresses(settings.address_groups),
      ports(settings.port_groups) {
  for (const Vocabulary::Field& known : vocabulary.fields) fields_.emplace(known.name, &known);
  if (!settings.reputation_categories_file.empty()) reputation = std::make_shared<const Reputation>(settings);
}

const Vocabulary::Field* Environment::field(std::string_view name) const {
  const auto found = fields_.find(name);
  return found == fields_.end() ? nullptr : found->second;
}

uint64_t Environment::protocol(std::string_view name) const {
  name = canonical_protocol(name);
  for (size_t i = 0; i < vocabulary.protocols.size() && !name.empty(); ++i) {
    if (equals_nocase(name, vocabulary.protocols[i])) return uint64_t{1} << i;
  }
  return 0;
}

uint64_t Environment::protocol_family(std::string_view name) const {
  return protocol(name) | (name == "http" ? protocol("http2") : name == "dcerpc" ? protocol("smb") : 0);
}

std::shared_ptr<const Regex> Environment::regex(std::string_view pattern, std::string_view flags) {
  auto& known = regexes_[std::string(flags)];
  if (const auto found = known.find(pattern); found != known.end()) return found->second;
  try {
    auto made = std::make_shared<const Regex>(pattern, flags);
    known.emplace(made->pattern(), made);
    return made;
  } catch (const RegexError& error) {
    reject(reason::kRegex, pattern.substr(std::min(error.position, pattern.size())), error.what());
  }
}

}  // namespace weir::rules
