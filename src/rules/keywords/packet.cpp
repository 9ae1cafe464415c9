// Tests of one packet's headers, and of its frame's bits.
#include "weir/decode/packet.h"
#include "draft.h"
#include "weir/bitstream/pattern.h"

namespace weir::rules {
namespace {

using PacketField = HeaderTest::Field;

void require_of_packet(Draft& draft, const Option& option, PacketField field, Comparison comparison) {
  if (draft.packet_keyword.empty()) draft.packet_keyword = option.name;
  draft.require(HeaderTest{field, comparison});
}

template <PacketField kField, uint64_t kMost>
void parse_header_number(Draft& draft, const Option& option) {
  require_of_packet(draft, option, kField, read_comparison(option.value, kMost));
}

void parse_dsize(Draft& draft, const Option& option) {
  require_of_packet(draft, option, PacketField::payload_size,
                    read_size_comparison(option.value, kMax16, draft.dialect()));
}

void parse_vlan_id(Draft& draft, const Option& option) {
  const auto [test, layer] = cut(option.value, ',');
  if (!layer.empty() && layer != "any")
    reject(reason::kUnsupported, layer, "weir tests whether any layer fits");
  require_of_packet(draft, option, PacketField::vlan_id, read_comparison(test, 4095));
}

void parse_tos(Draft& draft, const Option& option) {
  std::string_view value = option.value;
  const bool negated = take_negation(value);
  const Comparison test =
      read_comparison(starts_with_nocase(value, "x") ? "0" + std::string(value) : std::string(value), kMax8);
  require_of_packet(draft, option, PacketField::tos, negated ? negation(test) : test);
}

void parse_ip_proto(Draft& draft, const Option& option) {
  const size_t start = std::min(option.value.find_first_not_of("!<>= "), option.value.size());
  const std::string_view name = option.value.substr(start);
  std::string text(option.value);
  if (!name.empty() && is_alpha(name.front())) {
    const std::optional<uint8_t> number = ip::parse_protocol(name);
    if (!number) reject_value(name, "the name or number of an IP protocol");
    text = fmt::format("{}{}", option.value.substr(0, start), *number);
  }
  draft.require(HeaderTest{PacketField::ip_protocol, read_comparison(text, kMax8)});
}

void parse_l3_proto(Draft& draft, const Option& option) {
  const int version = choose<int>(option.value, {{"ipv4", 4}, {"ip4", 4}, {"ipv6", 6}, {"ip6", 6}});
  if (draft.rule.transport == Rule::Transport::any) {
    draft.rule.transport = version == 4 ? Rule::Transport::ipv4 : Rule::Transport::ipv6;
  } else {
    draft.require(HeaderTest{PacketField::ip_version, equal_to(version)});
  }
}

void parse_sameip(Draft& draft, const Option& option) {
  require_of_packet(draft, option, PacketField::same_ip, equal_to(1));
}

void parse_ipopts(Draft& draft, const Option& option) {
  using namespace decode::ip_option;
  const auto options = choose<uint16_t>(option.value, {{"eol", kEnd},
                                                       {"nop", kNop},
                                                       {"rr", kRecordRoute},
                                                       {"ts", kTimestamp},
                                                       {"sec", kSecurity},
                                                       {"esec", kExtendedSecurity},
                                                       {"lsrr", kLooseRoute},
                                                       {"ssrr", kStrictRoute},
                                                       {"cipso", kCipso},
                                                       {"satid", kStreamId},
                                                       {"qs", kQuickStart},
                                                       {"rtralt", kRouterAlert},
                                                       {"any", kMax16}});
  require_of_packet(draft, option, PacketField::ip_options, negation(masked(options, 0)));
}

/// Letters, each for the bit at its place in `letters`, with "+" (these and any others), "*" (any of these)
/// or "!" (not these); after a comma, the letters to ignore.
Comparison read_flag_letters(std::string_view text, std::string_view letters, Dialect dialect) {
  uint64_t wanted = 0;
  uint64_t ignored = 0;
  uint64_t* bits = &wanted;
  char mode = '=';
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = ascii_lower(text[at]);
    const size_t place = letters.find(c == '1' ? 'c' : c == '2' ? 'e' : c);
    if (place != std::string_view::npos) {
      *bits |= uint64_t{1} << place;
    } else if (c == ',' && bits == &wanted) {
      bits = &ignored;
    } else if ((c == '+' || c == '*' || c == '!') && mode == '=') {
      mode = c;
    } else if (c != '0' && !is_space(c)) {
      reject(reason::kValue, text.substr(at), quote(text.substr(at, 1)) + " is not a flag");
    }
  }
  switch (mode) {
    case '+': return masked(wanted, wanted);
    case '*': return negation(masked(wanted, 0));
    case '!': return dialect == Dialect::suricata ? negation(masked(wanted, wanted)) : masked(wanted, 0);
    default: return masked(((uint64_t{1} << letters.size()) - 1) & ~ignored, wanted);
  }
}

void parse_tcp_flags(Draft& draft, const Option& option) {
  const std::string_view value = unquote(option.value);
  const bool is_number = !draft.is_snort() && (value.starts_with("0x") || parse_number<uint8_t>(value) ||
                                               value.find_first_of("&<>=") != std::string_view::npos);
  require_of_packet(
      draft, option, PacketField::tcp_flags,
      is_number ? read_comparison(value, kMax8) : read_flag_letters(value, "fsrpauec", draft.dialect()));
}

void parse_fragbits(Draft& draft, const Option& option) {
  require_of_packet(draft, option, PacketField::fragment_bits,
                    read_flag_letters(option.value, "mdr", draft.dialect()));
}

template <PacketField kField, int kVersion>
void parse_checksum(Draft& draft, const Option& option) {
  const bool is_valid = choose<bool>(unquote(option.value), {{"valid", true}, {"invalid", false}});
  draft.require(HeaderTest{PacketField::ip_version, equal_to(kVersion)});
  require_of_packet(draft, option, kField, equal_to(is_valid ? 1 : 0));
}

void parse_frame_bits(Draft& draft, const Option& option) {
  if (draft.rule.transport != Rule::Transport::frame) {
    reject(reason::kConflict, {}, "it searches whole frames", "start the rule with 'alert ether'");
  }
  std::string_view value = option.value;
  BitsTest test;
  test.negated = take_negation(value);
  try {
    test.pattern = std::make_shared<const bitstream::Pattern>(bitstream::parse_pattern(value));
  } catch (const Error& error) {
    reject(reason::kValue, value, error.what());
  }
  draft.require(std::move(test));
}

constexpr Keyword kPacketKeywords[] = {
    {"dsize", parse_dsize},
    {"ttl", parse_header_number<PacketField::ttl, kMax8>},
    {"tos", parse_tos},
    {"id", parse_header_number<PacketField::ip_id, kMax16>},
    {"ip_proto", parse_ip_proto},
    {"l3_proto", parse_l3_proto},
    {"ipopts", parse_ipopts},
    {"sameip", parse_sameip, Takes::nothing},
    {"fragbits", parse_fragbits},
    {"fragoffset", parse_header_number<PacketField::fragment_offset, kMax16>},
    {"flags", parse_tcp_flags},
    {"tcp.flags", parse_tcp_flags, Takes::value, kSuricata},
    {"seq", parse_header_number<PacketField::tcp_sequence, kMax32>},
    {"tcp.seq", parse_header_number<PacketField::tcp_sequence, kMax32>},
    {"ack", parse_header_number<PacketField::tcp_acknowledgment, kMax32>},
    {"tcp.ack", parse_header_number<PacketField::tcp_acknowledgment, kMax32>},
    {"window", parse_header_number<PacketField::tcp_window, kMax16>},
    {"tcp.window", parse_header_number<PacketField::tcp_window, kMax16>},
    {"tcp.mss", parse_header_number<PacketField::tcp_mss, kMax16>},
    {"mss", parse_header_number<PacketField::tcp_mss, kMax16>},
    {"tcp.wscale", parse_header_number<PacketField::tcp_window_scale, kMax8>},
    {"wscale", parse_header_number<PacketField::tcp_window_scale, kMax8>},
    {"itype", parse_header_number<PacketField::icmp_type, kMax8>},
    {"icode", parse_header_number<PacketField::icmp_code, kMax8>},
    {"icmp_id", parse_header_number<PacketField::icmp_id, kMax16>},
    {"icmp_seq", parse_header_number<PacketField::icmp_sequence, kMax16>},
    {"icmpv6.mtu", parse_header_number<PacketField::icmp_mtu, kMax32>},
    {"vlan.id", parse_vlan_id},
    {"vlan.layers", parse_header_number<PacketField::vlan_layers, kMax8>},
    {"ether.type", parse_header_number<PacketField::ether_type, kMax16>},
    {"ipv4-csum", parse_checksum<PacketField::ipv4_checksum, 4>},
    {"tcpv4-csum", parse_checksum<PacketField::tcp_checksum, 4>},
    {"tcpv6-csum", parse_checksum<PacketField::tcp_checksum, 6>},
    {"udpv4-csum", parse_checksum<PacketField::udp_checksum, 4>},
    {"udpv6-csum", parse_checksum<PacketField::udp_checksum, 6>},
    {"icmpv4-csum", parse_checksum<PacketField::icmp_checksum, 4>},
    {"icmpv6-csum", parse_checksum<PacketField::icmp_checksum, 6>},
    {"bits", parse_frame_bits}};

}  // namespace

std::span<const Keyword> packet_keywords() { return kPacketKeywords; }

}  // namespace weir::rules
