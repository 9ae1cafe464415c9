// Keywords that take a value and test a field of an application protocol with it.
#include "draft.h"

namespace weir::rules {
namespace {

Content whole_value(std::string text, bool nocase) {
  Content content{std::move(text)};
  content.depth = {static_cast<int32_t>(content.text.size())};
  content.has_depth = content.ends_with = true;
  content.nocase = nocase;
  return content;
}

void test_number(Draft& draft, std::string_view field, std::vector<Comparison> any_of) {
  draft.add_apart(field, NumberTest{std::move(any_of)});
}

/// A comparison, or a name with or without "!".
void test_named_number(Draft& draft, const Option& option, std::initializer_list<Choice<uint64_t>> names) {
  std::string_view word = option.value;
  const bool negated = take_negation(word);
  if (word.empty() || !is_alpha(word.front())) return parse_number_field(draft, option);
  const Comparison test = equal_to(choose<uint64_t>(word, names));
  test_number(draft, option.keyword->field, {negated ? negation(test) : test});
}

void parse_dns_opcode(Draft& draft, const Option& option) {
  test_named_number(draft, option,
                    {{"query", 0}, {"iquery", 1}, {"status", 2}, {"notify", 4}, {"update", 5}, {"dso", 6}});
}

void parse_dns_rcode(Draft& draft, const Option& option) {
  test_named_number(draft, option,
                    {{"noerror", 0},
                     {"formerr", 1},
                     {"servfail", 2},
                     {"nxdomain", 3},
                     {"notimp", 4},
                     {"refused", 5},
                     {"yxdomain", 6},
                     {"yxrrset", 7},
                     {"nxrrset", 8},
                     {"notauth", 9},
                     {"notzone", 10}});
}

void parse_dns_rrtype(Draft& draft, const Option& option) {
  test_named_number(
      draft, option,
      {{"a", 1},      {"ns", 2},      {"cname", 5},  {"soa", 6},    {"null", 10},  {"ptr", 12},
       {"hinfo", 13}, {"mx", 15},     {"txt", 16},   {"aaaa", 28},  {"loc", 29},   {"srv", 33},
       {"naptr", 35}, {"dname", 39},  {"opt", 41},   {"ds", 43},    {"sshfp", 44}, {"rrsig", 46},
       {"nsec", 47},  {"dnskey", 48}, {"nsec3", 50}, {"tlsa", 52},  {"svcb", 64},  {"https", 65},
       {"spf", 99},   {"tkey", 249},  {"tsig", 250}, {"ixfr", 251}, {"axfr", 252}, {"any", 255},
       {"uri", 256},  {"caa", 257}});
}

void parse_reply_received(Draft& draft, const Option& option) {
  test_named_number(draft, option, {{"yes", 1}, {"on", 1}, {"true", 1}, {"no", 0}, {"off", 0}, {"false", 0}});
}

template <uint64_t kValue>
void parse_fixed_number(Draft& draft, const Option& option) {
  test_number(draft, option.keyword->field, {equal_to(kValue)});
}

/// Names joined by "," or "|": any of the plain ones, and none of the negated.
void test_name_list(Draft& draft, std::string_view field, std::string_view list,
                    std::initializer_list<Choice<uint64_t>> names) {
  std::vector<Comparison> any_of;
  for (std::string_view word : split(list, list.find('|') == std::string_view::npos ? ',' : '|')) {
    const bool negated = take_negation(word);
    const Comparison test = equal_to(choose<uint64_t>(word, names));
    if (negated) {
      test_number(draft, field, {negation(test)});
    } else {
      any_of.push_back(test);
    }
  }
  if (!any_of.empty()) test_number(draft, field, std::move(any_of));
}

void parse_tls_version(Draft& draft, const Option& option) {
  const std::string_view value = unquote(option.value);
  if (value.starts_with("0x")) return parse_number_field(draft, option);
  test_name_list(draft, "tls.version", value,
                 {{"sslv2", 0x0002},
                  {"sslv3", 0x0300},
                  {"tls1.0", 0x0301},
                  {"tls1.1", 0x0302},
                  {"tls1.2", 0x0303},
                  {"tls1.3", 0x0304},
                  {"1.0", 0x0301},
                  {"1.1", 0x0302},
                  {"1.2", 0x0303},
                  {"1.3", 0x0304}});
}

void parse_ssl_state(Draft& draft, const Option& option) {
  // A hello is known at once; the key exchanges only when the handshake is over.
  const bool only_hellos = option.value.find("keyx") == std::string_view::npos;
  test_name_list(draft, only_hellos ? "tls.hello" : "tls.state", option.value,
                 {{"client_hello", 1}, {"server_hello", 2}, {"client_keyx", 3}, {"server_keyx", 4}});
}

/// "2020", "2020-05-17" or "2020-05-17T10:30:00" in UTC, or Unix seconds.
uint64_t read_date(std::string_view text) {
  text = trim(text);
  if (const auto seconds = parse_number<uint64_t>(text); seconds && text.size() != 4) return *seconds;
  uint64_t parts[] = {0, 1, 1, 0, 0, 0};
  std::string_view rest = text;
  for (uint64_t& part : parts) {
    const size_t end = std::min(rest.find_first_of("-T: "), rest.size());
    if (end > 0) part = read_unsigned(rest.substr(0, end), 9999);
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
  namespace chrono = std::chrono;
  const chrono::year_month_day day{chrono::year(static_cast<int>(parts[0])), chrono::month(parts[1]),
                                   chrono::day(parts[2])};
  if (!day.ok() || parts[0] < 1970 || !rest.empty())
    reject_value(text, "a date from 1970, such as 2024-05-17");
  return chrono::sys_seconds(chrono::sys_days(day)).time_since_epoch().count() + parts[3] * 3600 +
         parts[4] * 60 + parts[5];
}

void parse_certificate_date(Draft& draft, const Option& option) {
  const std::string_view value = option.value;
  const size_t range = value.find("<>");
  const size_t start = std::min(value.find_first_not_of("<>="), value.size());
  const std::string test =
      range != std::string_view::npos
          ? fmt::format("{}<=>{}", read_date(value.substr(0, range)), read_date(value.substr(range + 2)))
          : fmt::format("{}{}", value.substr(0, start), read_date(value.substr(start)));
  test_number(draft, option.keyword->field, {read_comparison(test, kMax64)});
}

Content read_quoted_content(const Draft& draft, std::string_view value) {
  Content content;
  content.negated = take_negation(value);
  content.text = read_pattern(unquote(value), draft.dialect());
  return content;
}

/// A keyword from before sticky buffers, whose value is sought anywhere in the field.
void parse_field_substring(Draft& draft, const Option& option) {
  Content content = read_quoted_content(draft, option.value);
  content.nocase = option.keyword->field == "file.name" || option.keyword->field == "tls.cert_fingerprint";
  draft.add_to(option.keyword->field, std::move(content));
}

void parse_fileext(Draft& draft, const Option& option) {
  Content content = read_quoted_content(draft, option.value);
  if (!content.text.starts_with('.')) content.text.insert(0, ".");
  content.nocase = content.ends_with = true;
  draft.add_to("file.name", std::move(content));
}

void parse_field_word(Draft& draft, const Option& option) {
  draft.add_apart(option.keyword->field, whole_value(std::string(unquote(option.value)), true));
}

void parse_ssh_softwareversion(Draft& draft, const Option& option) {
  Content content = whole_value(std::string(unquote(option.value)), false);
  content.ends_with = false;
  draft.add_apart("ssh.software", std::move(content));
}

void test_field_regex(Draft& draft, std::string_view field, const std::string& alternatives, bool negated) {
  Pcre pcre{draft.environment().regex("^(?:" + alternatives + ")$", "i")};
  pcre.negated = negated;
  draft.add_apart(field, std::move(pcre));
}

void parse_ssh_protoversion(Draft& draft, const Option& option) {
  const auto versions = choose<std::string_view>(unquote(option.value), {{"2_compat", R"(2|2\..*|1\.99)"},
                                                                         {"2.0", R"(2\.0)"},
                                                                         {"1.99", R"(1\.99)"},
                                                                         {"1.5", R"(1\.5)"},
                                                                         {"1.0", R"(1\.0)"}});
  test_field_regex(draft, "ssh.proto", std::string(versions), false);
}

/// Snort's sip_method and sip_stat_code. One digit stands for its whole hundred.
void parse_sip_words(Draft& draft, const Option& option) {
  std::string_view list = unquote(option.value);
  const bool negated = take_negation(list);
  std::string alternatives;
  while (!list.empty()) {
    const size_t end = std::min(list.find_first_of(", "), list.size());
    const std::string_view word = list.substr(0, end);
    if (!std::all_of(word.begin(), word.end(), [](char c) { return is_alpha(c) || is_digit(c); })) {
      reject_value(word, "a method or a status code");
    }
    if (!word.empty()) alternatives.append(alternatives.empty() ? "" : "|").append(word);
    if (word.size() == 1 && is_digit(word[0])) alternatives.append("..");
    list.remove_prefix(std::min(end + 1, list.size()));
  }
  test_field_regex(draft, option.keyword->field, alternatives, negated);
}

/// "UUID,>1,any_frag", or in Snort 3 "uuid UUID,version >1". The field is the UUID, then the major version.
void parse_dce_iface(Draft& draft, const Option& option) {
  const auto [first, rest] = cut(option.value, ',');
  std::string digits(first.starts_with("uuid ") ? first_word(first).second : first);
  std::erase(digits, '-');
  const std::optional<std::string> uuid = decode_hex(digits);
  if (!uuid || uuid->size() != 16) reject_value(first, "a UUID");
  Content content = whole_value(*uuid, false);
  content.ends_with = false;
  draft.add_to("dcerpc.iface", std::move(content));

  for (std::string_view item : split(rest, ',')) {
    if (item.empty() || item == "any_frag") continue;
    if (item.starts_with("version")) item = first_word(item).second;
    const Comparison versions = read_comparison(item, kMax16);
    const bool is_within = versions.kind == Comparison::Kind::within;
    if (!is_within && versions.low != versions.high) reject_value(item, "a version after <, >, = or !");
    const NumberAt major{{16}, {2}};
    const Operand low{static_cast<int64_t>(versions.low)};
    const Operand high{static_cast<int64_t>(std::min(versions.high, kMax16))};
    draft.add_to(
        "dcerpc.iface",
        ByteTest{major, low, is_within ? ByteTest::Test::at_least : ByteTest::Test::equal, !is_within});
    if (is_within) draft.add_to("dcerpc.iface", ByteTest{major, high, ByteTest::Test::at_most});
  }
}

/// "15,18-20": here a range includes its ends.
void parse_dce_opnum(Draft& draft, const Option& option) {
  const std::string_view list = unquote(option.value);
  std::vector<Comparison> any_of;
  for (const std::string_view item :
       split(list, list.find(',') == std::string_view::npos && draft.is_snort() ? ' ' : ',')) {
    const auto [low, high] = cut(item, '-');
    any_of.push_back(high.empty() ? read_comparison(low, kMax16)
                                  : Comparison{read_unsigned(low, kMax16), read_unsigned(high, kMax16)});
  }
  test_number(draft, "dcerpc.opnum", std::move(any_of));
}

constexpr Keyword kProtocolKeywords[] = {
    {"dns.opcode", parse_dns_opcode, Takes::value, kSuricata, "dns.opcode"},
    {"dns.rcode", parse_dns_rcode, Takes::value, kSuricata, "dns.rcode"},
    {"dns.rrtype", parse_dns_rrtype, Takes::value, kSuricata, "dns.rrtype"},

    {"tls.version", parse_tls_version, Takes::value, kSuricata, "tls.version"},
    {"ssl_version", parse_tls_version, Takes::value, kAnyDialect, "tls.version"},
    {"ssl_state", parse_ssl_state},
    {"tls.subject", parse_field_substring, Takes::value, kSuricata, "tls.cert_subject"},
    {"tls.issuerdn", parse_field_substring, Takes::value, kSuricata, "tls.cert_issuer"},
    {"tls.fingerprint", parse_field_substring, Takes::value, kSuricata, "tls.cert_fingerprint"},
    {"tls_cert_notbefore", parse_certificate_date, Takes::value, kSuricata, "tls.cert_notbefore"},
    {"tls.cert_notbefore", parse_certificate_date, Takes::value, kSuricata, "tls.cert_notbefore"},
    {"tls_cert_notafter", parse_certificate_date, Takes::value, kSuricata, "tls.cert_notafter"},
    {"tls.cert_notafter", parse_certificate_date, Takes::value, kSuricata, "tls.cert_notafter"},
    {"tls_cert_expired", parse_fixed_number<1>, Takes::nothing, kSuricata, "tls.cert_expired"},
    {"tls_cert_valid", parse_fixed_number<0>, Takes::nothing, kSuricata, "tls.cert_expired"},

    {"ssh.protoversion", parse_ssh_protoversion, Takes::value, kSuricata},
    {"ssh.softwareversion", parse_ssh_softwareversion, Takes::value, kSuricata},

    {"ftpbounce", parse_fixed_number<1>, Takes::nothing, kNotSnort3, "ftp.bounce"},
    {"ftp.mode", parse_field_word, Takes::value, kSuricata, "ftp.mode"},
    {"ftp.reply_received", parse_reply_received, Takes::value, kSuricata, "ftp.reply_received"},
    {"ftpdata_command", parse_field_word, Takes::value, kSuricata, "ftpdata.command"},

    {"filename", parse_field_substring, Takes::value, kSuricata, "file.name"},
    {"fileext", parse_fileext, Takes::value, kSuricata},
    {"filesize", parse_number_field, Takes::value, kSuricata, "file.size"},

    {"dce_iface", parse_dce_iface},
    {"dcerpc.iface", parse_dce_iface, Takes::value, kSuricata},
    {"dce_opnum", parse_dce_opnum},
    {"dcerpc.opnum", parse_dce_opnum, Takes::value, kSuricata},

    {"sip_method", parse_sip_words, Takes::value, kSnort, "sip.method"},
    {"sip_stat_code", parse_sip_words, Takes::value, kSnort, "sip.stat_code"}};

}  // namespace

void parse_number_field(Draft& draft, const Option& option) {
  const auto [test, index] = cut(option.value, ',');
  if (!index.empty() && index != "any") {
    reject(reason::kCombination, index, "weir tests whether any of the field's values fits");
  }
  test_number(draft, option.keyword->field, {read_comparison(test, kMax64)});
}

std::span<const Keyword> protocol_keywords() { return kProtocolKeywords; }

}  // namespace weir::rules
