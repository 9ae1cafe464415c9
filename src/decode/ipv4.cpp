#include "layers.h"

namespace weir::decode {
namespace {

enum class OptionForm : uint8_t { good, bad_length, malformed };

OptionForm form_if(bool good) { return good ? OptionForm::good : OptionForm::malformed; }
OptionForm length_if(bool good) { return good ? OptionForm::good : OptionForm::bad_length; }

OptionForm check_route(Bytes option) {
  if (option.size() < 3) return OptionForm::bad_length;
  const size_t pointer = option[2];
  return form_if(pointer >= 4 && pointer % 4 == 0 && pointer <= option.size() + 1);
}

OptionForm check_timestamp(Bytes option) {
  if (option.size() < 5) return OptionForm::bad_length;
  const size_t pointer = option[2];
  const size_t entry = (option[3] & 0xd) == 1 ? 8 : 4;  // with or without an address
  return form_if(pointer >= 5 && (pointer - 5) % entry == 0 && pointer <= option.size() + 1);
}

OptionForm check_cipso(Bytes option) {
  if (option.size() < 10) return OptionForm::bad_length;
  for (Cursor tags(option.subspan(6)); !tags.empty();) {
    const uint8_t type = tags.u8();
    const uint8_t length = tags.u8();
    const bool known = type == 1 || type == 2 || (type >= 5 && type <= 7);
    if (!known || length < 4 || (type != 7 && tags.peek() != 0)) return OptionForm::malformed;
    tags.skip(length - 2);
    if (!tags.ok()) return OptionForm::malformed;
  }
  return OptionForm::good;
}

/// The option's bit, which is zero for an unknown one, and its form.
std::pair<uint16_t, OptionForm> check_option(Bytes option) {
  using namespace ip_option;
  switch (option[0]) {
    case 7: return {kRecordRoute, check_route(option)};
    case 25: return {kQuickStart, length_if(option.size() >= 8)};
    case 68: return {kTimestamp, check_timestamp(option)};
    case 130: return {kSecurity, length_if(option.size() >= 3)};
    case 131: return {kLooseRoute, check_route(option)};
    case 133: return {kExtendedSecurity, length_if(option.size() >= 3)};
    case 134: return {kCipso, check_cipso(option)};
    case 136: return {kStreamId, length_if(option.size() == 4)};
    case 137: return {kStrictRoute, check_route(option)};
    case 148: return {kRouterAlert, length_if(option.size() == 4)};
    default: return {0, OptionForm::good};
  }
}

/// False if the options cannot be told apart, for which a host discards the packet.
bool read_ipv4_options(Cursor in, Packet& packet) {
  if (in.remaining() % 8 != 0) note(packet, "decoder.ipv4.opt_pad_required");
  while (!in.empty()) {
    if (in.peek() == 0) {
      packet.ip.options |= ip_option::kEnd;
      break;
    }
    if (in.peek() == 1) {
      packet.ip.options |= ip_option::kNop;
      in.skip(1);
      continue;
    }
    if (in.remaining() < 2) {
      note(packet, "decoder.ipv4.opt_eol_required");
      break;
    }
    const Bytes option = in.take(in.rest()[1]);
    if (option.size() < 2) {
      note_invalid(packet, "decoder.ipv4.opt_invalid_len");
      return false;
    }
    const auto [bit, form] = check_option(option);
    if (bit == 0) {
      note(packet, "decoder.ipv4.opt_invalid");
    } else if ((packet.ip.options & bit) != 0) {
      note(packet, "decoder.ipv4.opt_duplicate");
    } else if (form == OptionForm::bad_length) {
      note_invalid(packet, "decoder.ipv4.opt_invalid_len");
    } else if (form == OptionForm::malformed) {
      note_invalid(packet, "decoder.ipv4.opt_malformed");
    } else {
      packet.ip.options |= bit;
    }
  }
  return true;
}

bool broken_ipv4(Packet& packet, Anomaly anomaly) {
  note_invalid(packet, anomaly);
  return false;
}

}  // namespace

bool decode_ipv4(Bytes bytes, Packet& packet) {
  if (bytes.size() < kIpv4Header) return broken_ipv4(packet, "decoder.ipv4.pkt_too_small");
  Cursor in(bytes.first(kIpv4Header));
  const uint8_t first = in.u8();
  const size_t header = (first & 0xf) * 4;
  packet.ip.tos = in.u8();
  size_t total = in.be16();
  packet.ip.id = in.be16();
  const uint16_t fragment = in.be16();
  packet.ip.ttl = in.u8();
  const uint8_t protocol = in.u8();
  in.skip(2);

  if (first >> 4 != 4) return broken_ipv4(packet, "decoder.ipv4.wrong_ip_version");
  if (header < kIpv4Header) return broken_ipv4(packet, "decoder.ipv4.hlen_too_small");
  if (total < header) [[unlikely]] {
    // Segmentation offload leaves the length for the NIC to fill in.
    const bool offloaded = total == 0 && protocol == ip::kTcp && header <= bytes.size();
    if (!offloaded) return broken_ipv4(packet, "decoder.ipv4.iplen_smaller_than_hlen");
    if (!packet.frame->checksum_trusted) note(packet, "decoder.ipv4.iplen_smaller_than_hlen");
    total = bytes.size();
  }
  if (total > bytes.size()) [[unlikely]] {
    note_invalid(packet, "decoder.ipv4.trunc_pkt");
    if (header > bytes.size() || !was_snapped(packet, total - bytes.size())) return false;
    packet.missing = total - bytes.size();
    total = bytes.size();
  }
  if (header > kIpv4Header && !read_ipv4_options(Cursor(bytes.first(header).subspan(kIpv4Header)), packet)) {
    return false;
  }

  packet.ip_version = 4;
  packet.protocol = protocol;
  packet.source.address = Address::v4(in.be32());
  packet.destination.address = Address::v4(in.be32());
  packet.network = bytes.first(total);
  packet.network_header = bytes.first(header);
  packet.ip.reserved_bit = (fragment & 0x8000) != 0;
  packet.ip.dont_fragment = (fragment & 0x4000) != 0;
  if ((fragment & 0x3fff) != 0) [[unlikely]] {
    packet.ip.more_fragments = (fragment & 0x2000) != 0;
    packet.ip.fragment_offset = (fragment & 0x1fff) * 8;
    packet.is_fragment = true;
    return false;
  }
  return true;
}

}  // namespace weir::decode
