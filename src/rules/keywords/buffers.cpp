// The keywords that choose a buffer, where they are not simply a field's name.
#include "draft.h"

namespace weir::rules {
namespace {

void parse_payload_buffer(Draft& draft, const Option&) { draft.select_payload(); }

void parse_file_data(Draft& draft, const Option& option) {
  // Snort 2's "mime" asks for what weir does anyway.
  parse_sticky_buffer(draft, {option.name, option.value == "mime" ? "" : option.value, option.keyword});
}

void parse_response_body(Draft& draft, const Option&) {
  draft.select(legacy_http_field(draft, "http.response_body"));
}

void parse_mdns_buffer(Draft& draft, const Option& option) {
  draft.restrict_protocols(draft.environment().protocol("mdns"));
  parse_sticky_buffer(draft, option);
}

void keep_named_header(const Transform& self, std::string& buffer) {
  const std::string_view name = *static_cast<const std::string*>(self.argument.get());
  std::string values;
  for (std::string_view rest = buffer; !rest.empty();) {
    const auto [line, later] = cut(rest, '\n');
    const auto [key, value] = cut(line, ':');
    if (equals_nocase(key, name)) values.append(values.empty() ? "" : ",").append(value);
    rest = later;
  }
  buffer = std::move(values);
}

void keep_path(const Transform&, std::string& buffer) {
  buffer.resize(std::min(buffer.find('?'), buffer.size()));
}

void keep_query(const Transform&, std::string& buffer) {
  const size_t mark = buffer.find('?');
  buffer.erase(0, mark == std::string::npos ? mark : mark + 1);
}

/// Snort 3 lets an HTTP buffer name a part of itself.
void select_http_part(Draft& draft, std::string_view field, std::string_view list) {
  std::optional<Transform> part;
  for (const std::string_view item : split(list, ',')) {
    const auto [name, value] = first_word(item);
    if (name == "field" && field == "http.header.raw" && !value.empty()) {
      const auto header = std::make_shared<const std::string>(to_lower(unquote(value)));
      part = {"field " + *header, header, keep_named_header};
    } else if ((item == "path" || item == "query") && field.starts_with("http.uri")) {
      part = {std::string(item), nullptr, item == "path" ? keep_path : keep_query};
    } else if (!item.empty() && item != "with_header" && item != "with_body" && item != "with_trailer") {
      reject(reason::kUnsupported, item, "weir does not implement " + quote(item) + " here");
    }
  }
  draft.select(field);
  if (!part) return;
  draft.transform(std::move(*part));
  // A part that is missing comes out empty, and even a negated content must then fail.
  draft.add(Length{{1, kMax64}});
}

void parse_http_modifier(Draft& draft, const Option& option) {
  const std::string_view field = legacy_http_field(draft, option.keyword->field);
  if (draft.dialect() == Dialect::snort3) return select_http_part(draft, field, option.value);
  if (!option.value.empty()) reject(reason::kValue, option.value, "it takes no value");
  draft.move_last_content(field);
}

constexpr Keyword sticky(std::string_view name, std::string_view field, Dialects dialects = kSuricata) {
  return {name, parse_sticky_buffer, Takes::either, dialects, field};
}

constexpr Keyword modifier(std::string_view name, std::string_view field, Dialects dialects = kAnyDialect) {
  return {name, parse_http_modifier, Takes::either, dialects, field, Role::modifier_or_buffer};
}

constexpr Keyword kBufferKeywords[] = {
    {"pkt_data", parse_payload_buffer, Takes::nothing},
    {"raw_data", parse_payload_buffer, Takes::nothing, kSnort3},
    {"file_data", parse_file_data, Takes::either, kAnyDialect, "file.data"},
    {"http.response_body", parse_response_body, Takes::nothing, kSuricata},

    modifier("http_client_body", "http.request_body"),
    modifier("http_cookie", "http.cookie"),
    modifier("http_header", "http.header"),
    modifier("http_host", "http.host", kSuricata),
    modifier("http_method", "http.method"),
    modifier("http_raw_cookie", "http.cookie", kSnort),
    modifier("http_raw_header", "http.header.raw"),
    modifier("http_raw_host", "http.host.raw", kSuricata),
    modifier("http_raw_uri", "http.uri.raw"),
    modifier("http_server_body", "http.response_body", kSuricata),
    modifier("http_stat_code", "http.stat_code"),
    modifier("http_stat_msg", "http.stat_msg"),
    modifier("http_uri", "http.uri"),
    modifier("http_user_agent", "http.user_agent", kSuricata),
    modifier("http_raw_request", "http.request_line", kSnort3),
    modifier("http_raw_status", "http.response_line", kSnort3),
    modifier("http_version", "http.protocol", kSnort3),

    sticky("http.uri.normalized", "http.uri"),
    sticky("http_accept", "http.accept"),
    sticky("http_accept_enc", "http.accept_enc"),
    sticky("http_accept_lang", "http.accept_lang"),
    sticky("http_connection", "http.connection"),
    sticky("http_content_len", "http.content_len"),
    sticky("http_content_type", "http.content_type"),
    sticky("http_header_names", "http.header_names"),
    sticky("http_protocol", "http.protocol"),
    sticky("http_referer", "http.referer"),
    sticky("http_request_line", "http.request_line"),
    sticky("http_response_line", "http.response_line"),
    sticky("http_start", "http.start"),

    sticky("dns_query", "dns.query"),
    sticky("dns.query.name", "dns.queries.rrname"),
    sticky("dns.answer.name", "dns.answers.rrname"),
    {"mdns.queries.rrname", parse_mdns_buffer, Takes::nothing, kSuricata, "dns.queries.rrname"},
    {"mdns.answers.rrname", parse_mdns_buffer, Takes::nothing, kSuricata, "dns.answers.rrname"},
    {"mdns.authorities.rrname", parse_mdns_buffer, Takes::nothing, kSuricata, "dns.authorities.rrname"},
    {"mdns.additionals.rrname", parse_mdns_buffer, Takes::nothing, kSuricata, "dns.additionals.rrname"},
    {"mdns.response.rrname", parse_mdns_buffer, Takes::nothing, kSuricata, "dns.response.rrname"},

    sticky("tls_sni", "tls.sni"),
    sticky("tls_cert_fingerprint", "tls.cert_fingerprint"),
    sticky("tls_cert_issuer", "tls.cert_issuer"),
    sticky("tls_cert_serial", "tls.cert_serial"),
    sticky("tls_cert_subject", "tls.cert_subject"),
    sticky("ja3_hash", "ja3.hash"),
    sticky("ja3_string", "ja3.string"),
    sticky("ja4_hash", "ja4.hash"),

    sticky("ssh_proto", "ssh.proto"),
    sticky("ssh_software", "ssh.software"),
    sticky("ssh-hassh", "ssh.hassh"),
    sticky("ssh-hassh-string", "ssh.hassh.string"),
    sticky("ssh-hassh-server", "ssh.hassh.server"),
    sticky("ssh-hassh-server-string", "ssh.hassh.server.string"),

    sticky("smb_named_pipe", "smb.named_pipe"),
    sticky("smb_share", "smb.share"),
    sticky("dce_stub_data", "dcerpc.stub_data", kAnyDialect),
    sticky("sip_body", "sip.body", kSnort),
    sticky("sip_header", "sip.header", kSnort),

    sticky("ip.src", "ip.src"),
    sticky("ip.dst", "ip.dst"),
    sticky("ipv4.hdr", "ipv4.hdr"),
    sticky("ipv6.hdr", "ipv6.hdr"),
    sticky("tcp.hdr", "tcp.hdr"),
    sticky("udp.hdr", "udp.hdr"),
    sticky("icmpv4.hdr", "icmpv4.hdr"),
    sticky("icmpv6.hdr", "icmpv6.hdr")};

}  // namespace

std::string_view legacy_http_field(Draft& draft, std::string_view field) {
  // Snort's header buffer keeps the cookies' lines and the closing blank line, and its rules count on both.
  if (field == "http.header" && draft.is_snort()) return "http.header.raw";
  if (field != "http.response_body") return field;
  draft.restrict_protocols(draft.environment().protocol("http"));
  draft.implies_response = true;
  return "file.data";
}

void parse_sticky_buffer(Draft& draft, const Option& option) {
  if (!option.value.empty()) {
    if (option.value != "to_server" && option.value != "to_client") {
      reject(reason::kValue, option.value, "a sticky buffer takes no value",
             fmt::format("write '{}; content:...;'", option.name));
    }
    const Direction direction = option.value == "to_server" ? Direction::to_server : Direction::to_client;
    if (draft.rule.direction.value_or(direction) != direction) {
      reject(reason::kCombination, option.value, "weir reads this buffer in the rule's own direction only");
    }
    draft.rule.direction = direction;
  }
  draft.select(option.keyword->field);
}

std::span<const Keyword> buffer_keywords() { return kBufferKeywords; }

}  // namespace weir::rules
