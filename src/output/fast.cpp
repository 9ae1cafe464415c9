#include "fast.h"

#include <algorithm>

#include "scratch_text.h"
#include "weir/base/text.h"

namespace weir::output {
namespace {

void append_on_one_line(std::string& out, std::string_view text) {
  if (std::all_of(text.begin(), text.end(), [](char c) { return c >= ' ' && c <= '~'; })) {
    out += text;
  } else {
    out += printable(text);
  }
}

/// "05/06/2024-07:08:09.123456"
void append_fast_time(std::string& out, Timestamp time) {
  const size_t start = out.size();
  append_timestamp(out, time);
  const std::string_view iso = std::string_view(out).substr(start);
  ScratchText<32> text;
  text.text(iso.substr(5, 2)).text("/").text(iso.substr(8, 2)).text("/").text(iso.substr(0, 4));
  text.text("-").text(iso.substr(11, 15));
  out.resize(start);
  out += text.view();
}

}  // namespace

void append_fast_line(std::string& out, const event::Alert& alert) {
  const event::Origin& origin = alert.origin;
  const event::Signature& signature = alert.signature;
  append_fast_time(out, origin.time);
  ScratchText<96> head;
  head.text(alert.blocked ? "  [Drop] [**] [" : "  [**] [").number(signature.gid).text(":");
  out += head.number(signature.sid).text(":").number(signature.rev).text("] ").view();
  append_on_one_line(out, signature.message);
  out += " [**] [Classification: ";
  append_on_one_line(out, signature.category.empty() ? "(null)" : signature.category);

  ScratchText<256> tail;
  tail.text("] [Priority: ").number(signature.severity).text("] ");
  if (origin.has_addresses) {
    const bool icmp = origin.protocol == ip::kIcmp || origin.protocol == ip::kIcmpV6;
    tail.text(ip::protocol_name(origin.protocol).empty() ? "{PROTO:" : "{")
        .protocol(origin.protocol)
        .text("} ");
    tail.address(origin.source.address).text(":").number(icmp ? origin.icmp_type : origin.source.port);
    tail.text(" -> ").address(origin.destination.address).text(":");
    tail.number(icmp ? origin.icmp_code : origin.destination.port);
  } else {
    const Bytes frame = alert.frame != nullptr ? alert.frame->bytes : Bytes();
    tail.text("[**] [Raw pkt: ");
    for (const uint8_t byte : frame.first(std::min<size_t>(frame.size(), 32))) tail.hex(byte).text(" ");
    tail.text("]");
    if (origin.frame_number != 0) tail.text(" [pcap file packet: ").number(origin.frame_number).text("]");
  }
  out += tail.text("\n").view();
}

}  // namespace weir::output
