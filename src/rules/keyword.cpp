#include "keyword.h"

#include <algorithm>
#include <array>
#include <bit>

#include "rejection.h"
#include "weir/base/text.h"
#include "weir/rules/rule_set.h"

namespace weir::rules {
namespace {

constexpr std::array kFamilies{buffer_keywords,   byte_keywords,     content_keywords, flow_keywords,
                               list_keywords,     meta_keywords,     packet_keywords,  pcre_keywords,
                               probe_keywords,    protocol_keywords, state_keywords,   threshold_keywords,
                               transform_keywords};

/// Keywords of Suricata and Snort that weir does not implement. One that ends in "." or "_" is a prefix.
constexpr std::string_view kUnimplemented[] = {"activated_by",
                                               "activates",
                                               "app-layer-state",
                                               "appid",
                                               "appids",
                                               "cip_",
                                               "config",
                                               "cvs",
                                               "dhcp.",
                                               "dnp3.",
                                               "dnp3_",
                                               "enip.",
                                               "enip_",
                                               "ether.hdr",
                                               "file.magic",
                                               "file_type",
                                               "filemagic",
                                               "filestore",
                                               "flow.elephant",
                                               "frame",
                                               "geoip",
                                               "gtp_",
                                               "http2.",
                                               "http_",
                                               "iec104_",
                                               "igmp-csum",
                                               "igmp.",
                                               "ike.",
                                               "js_data",
                                               "krb5.",
                                               "krb5_",
                                               "ldap.",
                                               "logto",
                                               "lua",
                                               "luajit",
                                               "luaxform",
                                               "modbus",
                                               "modbus_",
                                               "mqtt.",
                                               "nfq_set_mark",
                                               "nfs.",
                                               "nfs_",
                                               "ntp.",
                                               "pgsql.",
                                               "pktvar",
                                               "quic.",
                                               "react",
                                               "replace",
                                               "resp",
                                               "rfb.",
                                               "s7commplus_",
                                               "sctp.",
                                               "sd_pattern",
                                               "sdp.",
                                               "session",
                                               "snmp.",
                                               "so",
                                               "soid",
                                               "stream_reassemble",
                                               "tcp.session",
                                               "tls.store",
                                               "tls_store",
                                               "vba_data",
                                               "websocket."};

size_t hash_name(std::string_view name) {
  uint64_t hash = name.size();
  for (const char c : name) hash = hash * 33 + static_cast<uint8_t>(c);
  return hash * 0x9e37'79b9'7f4a'7c15 >> 40;
}

}  // namespace

KeywordTable::KeywordTable(const Vocabulary& vocabulary) {
  size_t count = vocabulary.fields.size();
  for (const auto family : kFamilies) count += family().size();
  slots_.resize(std::bit_ceil(count * 4));
  for (const auto family : kFamilies) {
    for (const Keyword& keyword : family()) add(keyword);
  }
  for (const Vocabulary::Field& field : vocabulary.fields) {
    fields_.push_back({field.name, field.is_number ? parse_number_field : parse_sticky_buffer,
                       field.is_number ? Takes::value : Takes::either, kSuricata, field.name});
  }
  for (const Keyword& keyword : fields_) add(keyword);
}

void KeywordTable::add(const Keyword& keyword) {
  size_t slot = hash_name(keyword.name);
  for (; slots_[slot &= slots_.size() - 1] != nullptr; ++slot) {
    if (slots_[slot]->name == keyword.name) return;
  }
  slots_[slot] = &keyword;
}

const Keyword* KeywordTable::find_exact(std::string_view name) const {
  for (size_t slot = hash_name(name);; ++slot) {
    const Keyword* keyword = slots_[slot & (slots_.size() - 1)];
    if (keyword == nullptr || keyword->name == name) return keyword;
  }
}

const Keyword* KeywordTable::find(std::string_view name) const {
  const Keyword* keyword = find_exact(name);
  return keyword != nullptr ? keyword : find_exact(to_lower(name));
}

void KeywordTable::reject_unknown(std::string_view name) const {
  if (name.find_first_of(" \t") != std::string_view::npos) {
    reject(reason::kSyntax, name, quote(name) + " is not a keyword", "a ':' or a ';' may be missing");
  }
  std::vector<std::string_view> names;
  for (const Keyword* keyword : slots_) {
    if (keyword != nullptr) names.push_back(keyword->name);
  }
  std::sort(names.begin(), names.end());
  const std::string_view nearest = nearest_spelling(name, names);
  for (const std::string_view known : kUnimplemented) {
    // A name such as http_urii is rather a misspelling.
    const bool is_prefix = known.ends_with('.') || (known.ends_with('_') && nearest.empty());
    if (is_prefix ? name.starts_with(known) : name == known) {
      reject(reason::kUnsupported, name, "weir does not implement " + quote(name));
    }
  }
  reject(reason::kUnknownKeyword, name, "unknown keyword " + quote(name), did_you_mean(nearest));
}

}  // namespace weir::rules
