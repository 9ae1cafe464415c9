#include "loading.h"

#include <fmt/core.h>

#include "weir/base/text.h"

namespace weir::rules {
namespace {

constexpr std::string_view kTestProtocols[] = {"",    "failed", "http", "dns",  "mdns",
                                               "tls", "ssh",    "smtp", "ftp",  "ftp-data",
                                               "smb", "dcerpc", "sip",  "imap", "pop3"};

/// Protocols, then fields; "#" marks a number.
constexpr std::pair<std::string_view, std::string_view> kTestFields[] = {
    {"http smtp ftp-data", "file.data file.name #file.size file.md5 file.sha1 file.sha256"},
    {"http",
     "http.method http.uri http.uri.raw http.request_line http.host http.host.raw http.user_agent "
     "http.accept "
     "http.accept_enc http.accept_lang http.referer http.request_header http.request_body http.stat_code "
     "http.stat_msg http.response_line http.server http.location http.response_header http.protocol "
     "http.start "
     "http.header http.header.raw http.header_names http.cookie http.connection http.content_type "
     "http.content_len"},
    {"dns mdns", "dns.query dns.queries.rrname #dns.opcode #dns.rcode #dns.rrtype"},
    {"tls",
     "tls.sni ja3.hash ja3.string ja3s.hash tls.certs tls.cert_subject tls.cert_issuer tls.cert_serial "
     "#tls.version #tls.hello #tls.state #tls.cert_notafter #tls.cert_chain_len"},
    {"ssh", "ssh.proto ssh.software"},
    {"ftp", "#ftp.bounce"},
    {"smb dcerpc", "dcerpc.iface #dcerpc.opnum dcerpc.stub_data"},
    {"sip", "sip.method sip.stat_code sip.header"}};

std::string outline_offset(Offset offset) {
  return offset.variable >= 0 ? fmt::format("v{}", offset.variable) : std::to_string(offset.constant);
}

std::string outline_comparison(const Comparison& test) {
  return fmt::format("{}{}..{}", test.kind == Comparison::Kind::within ? "" : "!", test.low,
                     test.high == UINT64_MAX ? "" : std::to_string(test.high));
}

std::string outline_content(const Content& content) {
  std::string text = fmt::format("{}\"{}\"{}", content.negated ? "!" : "", printable(content.text),
                                 content.nocase ? "i" : "");
  if (content.relative || content.has_depth || content.offset.constant != 0) {
    text += (content.relative ? "~" : "@") + outline_offset(content.offset);
  }
  if (content.has_depth) text += "+" + outline_offset(content.depth);
  return content.ends_with ? text + "$" : text;
}

std::string outline_step(const Step& step) {
  if (const auto* content = std::get_if<Content>(&step)) return outline_content(*content);
  if (const auto* pcre = std::get_if<Pcre>(&step)) {
    return fmt::format("{}/{}/{}", pcre->negated ? "!" : "", pcre->regex->pattern(),
                       pcre->relative ? "R" : "");
  }
  if (const auto* test = std::get_if<IsDataAt>(&step)) {
    return fmt::format("{}data{}{}", test->negated ? "!" : "", test->relative ? "~" : "@",
                       outline_offset(test->at));
  }
  if (const auto* length = std::get_if<Length>(&step))
    return "size " + outline_comparison(length->comparison);
  if (const auto* number = std::get_if<NumberTest>(&step)) {
    std::string text;
    for (const Comparison& test : number->any_of)
      text += (text.empty() ? "" : "|") + outline_comparison(test);
    return text;
  }
  constexpr std::string_view kNames[] = {"", "",       "test",    "jump", "extract", "math", "",
                                         "", "decode", "decoded", "",     "dataset", "probe"};
  return std::string(kNames[step.index()]);
}

}  // namespace

uint64_t protocol_bit(std::string_view name) {
  return uint64_t{1} << (std::find(std::begin(kTestProtocols), std::end(kTestProtocols), name) -
                         kTestProtocols);
}

const Vocabulary& test_vocabulary() {
  static const Vocabulary vocabulary = [] {
    Vocabulary made{{std::begin(kTestProtocols), std::end(kTestProtocols)}};
    for (const auto& group : kTestFields) {
      uint64_t protocols = 0;
      for (const std::string_view name : split(group.first, ' ')) protocols |= protocol_bit(name);
      for (const std::string_view name : split(group.second, ' ')) {
        made.fields.push_back({name.substr(name[0] == '#' ? 1 : 0), name[0] == '#', protocols});
      }
    }
    made.anomalies = {"decoder.ipv4.trunc_pkt", "stream.pkt_invalid_ack", "http.request_auth_unrecognized"};
    return made;
  }();
  return vocabulary;
}

std::string rule_with(std::string_view options, std::string_view header) {
  return fmt::format("{} ({} sid:1;)\n", header, options);
}

Rule load_one(std::string_view text, const Settings& settings) {
  RuleSet set = load_text(text, settings, test_vocabulary());
  if (set.skipped > 0) throw Error(set.diagnostics.at(0).message);
  if (set.rules.size() != 1) throw Error("expected one rule");
  return set.rules[0];
}

Diagnostic why_skipped(std::string_view text, const Settings& settings) {
  const RuleSet set = load_text(text, settings, test_vocabulary());
  if (set.skipped != 1 || !set.rules.empty()) throw Error("not skipped: " + std::string(text));
  return set.diagnostics.at(0);
}

std::string outline(const Rule& rule) {
  std::string text;
  for (const Section& section : rule.sections) {
    text.append(text.empty() ? "" : " ").append(section.buffer);
    for (const Transform& transform : section.transforms) text += "|" + transform.name;
    text += "{";
    for (const Step& step : section.steps) text += (text.ends_with('{') ? "" : " ") + outline_step(step);
    text += "}";
  }
  return text;
}

}  // namespace weir::rules
