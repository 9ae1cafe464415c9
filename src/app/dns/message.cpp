#include "dns/message.h"

#include <array>

namespace weir::app::dns {
namespace {

/// Four times what is legal, so that rules see the oversized names of an attack.
constexpr size_t kLongestName = 1025;
/// Labels and pointers followed for one name.
constexpr size_t kMostSteps = 255;
/// Bounds what compression can make of one message, in bytes and in work.
constexpr size_t kMostNameBytes = 256 * kKiB;

}  // namespace

bool is_plausible_header(Bytes header, size_t size) {
  Cursor cursor(header);
  cursor.skip(2);
  const bool is_request = (cursor.be16() & 0x8000) == 0;
  const size_t questions = cursor.be16();
  size_t entries = questions;
  for (int section = 0; section < 3; ++section) entries += cursor.be16();
  if (!cursor.ok() || size < kHeaderSize || 2 * entries > size) return false;
  return (entries != 0 || size == kHeaderSize) && (questions != 0 || !is_request);
}

bool Message::parse(Bytes bytes) {
  bytes_ = bytes;
  entries.clear();
  names_.clear();
  name_anomaly = section_anomaly = {};
  Cursor cursor(bytes);
  id = cursor.be16();
  flags = cursor.be16();
  std::array<uint16_t, 4> counts{};
  for (uint16_t& count : counts) count = cursor.be16();
  for (size_t index = 0; index < counts.size() && section_anomaly.empty(); ++index) {
    const auto section = static_cast<Section>(index);
    for (size_t n = 0; n < counts[index] && section_anomaly.empty(); ++n) {
      if (read_entry(cursor, section)) continue;
      if (section <= Section::answer) return false;
      section_anomaly = section == Section::authority ? "invalid_authorities" : "invalid_additionals";
    }
  }
  trailing_bytes = cursor.remaining();
  return bytes.size() >= kHeaderSize;
}

bool Message::read_entry(Cursor& cursor, Section section) {
  Entry entry{section};
  entry.name = read_name(cursor);
  entry.type = cursor.be16();
  entry.record_class = cursor.be16();
  if (section != Section::question) {
    entry.ttl = cursor.be32();
    entry.data = cursor.take(cursor.be16());
    Cursor data(entry.data);
    // An update deletes records by giving them no data (RFC 2136).
    switch (entry.data.empty() ? 0 : entry.type) {
      case kSrv: data.skip(4); [[fallthrough]];
      case kMx: data.skip(2); [[fallthrough]];
      case kNs:
      case kCname:
      case kPtr: entry.target = read_name(data); break;
      case kSoa:
        entry.target = read_name(data);
        entry.mailbox = read_name(data);
        entry.data = data.rest();
        break;
      default: break;
    }
    if (!data.ok()) return false;
  }
  if (cursor.ok()) entries.push_back(entry);
  return cursor.ok();
}

Message::Name Message::read_name(Cursor& cursor) {
  Name name{static_cast<uint32_t>(names_.size())};
  const auto give_up = [&](std::string_view anomaly) {
    name.truncated = true;
    if (name_anomaly.empty()) name_anomaly = anomaly;
  };
  Cursor pointed;
  Cursor* at = &cursor;
  // In place, every label must be passed to find what follows the name; behind a pointer there is no need.
  for (size_t steps = 0; at == &cursor || !name.truncated; ++steps) {
    if (steps == kMostSteps) give_up("too_many_labels");
    const uint8_t size = at->u8();
    if (size == 0) break;
    if (size >= 0xc0) {
      const size_t offset = (size & 0x3fU) << 8 | at->u8();
      if (!at->ok() || offset >= bytes_.size()) at->fail();
      if (!at->ok()) break;
      if (bytes_.data() + offset + 2 == at->rest().data()) give_up("infinite_loop");
      pointed = Cursor(bytes_.subspan(offset));
      at = &pointed;
    } else if (size >= 0x40) {
      at->fail();
    } else if (const std::string_view label = as_text(at->take(size)); !name.truncated) {
      if (names_.size() != name.start) names_ += '.';
      names_ += label;
      if (names_.size() - name.start <= kLongestName && names_.size() <= kMostNameBytes) continue;
      names_.resize(std::min(names_.size(), name.start + kLongestName));
      give_up("name_too_long");
    }
  }
  if (!at->ok()) cursor.fail();
  name.size = static_cast<uint32_t>(names_.size() - name.start);
  return name;
}

}  // namespace weir::app::dns
