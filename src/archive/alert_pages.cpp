#include "alert_pages.h"

#include "format.h"
#include "weir/base/cursor.h"

namespace weir::archive {
namespace {

constexpr size_t kFullPage = 128 * kKiB;

constexpr uint8_t kBlockedFlag = 1;
constexpr uint8_t kInflatedFlag = 2;
constexpr uint8_t kToServerFlag = 4;
constexpr uint8_t kToClientFlag = 8;

void put_text(Buffer& out, std::string_view text) {
  text = text.substr(0, kLongestAlertText);
  put<uint16_t>(out, text.size());
  put_bytes(out, as_bytes(text));
}

std::string_view read_text(Cursor& in) { return as_text(in.take(in.le16())); }

void put_sized(Buffer& out, Bytes bytes) {
  put<uint32_t>(out, bytes.size());
  put_bytes(out, bytes);
}

}  // namespace

event::FlowRecord flow_of(const event::Alert& alert) {
  const Timestamp time = std::max(alert.origin.time, Timestamp());
  const event::Origin& origin = alert.origin;
  event::FlowRecord row{.first_ms = to_millis(time),
                        .last_ms = to_millis(time),
                        .source = origin.source.address,
                        .destination = origin.destination.address,
                        .flow_id = origin.flow_id,
                        .input_interface = origin.interface,
                        .vlan = origin.vlan[0],
                        .protocol = origin.protocol};
  for (const event::Traffic& traffic : alert.traffic.items) {
    row.packets += traffic.packets;
    row.bytes += traffic.ip_bytes;
    row.tcp_flags |= traffic.tcp_flags;
  }
  if (ip::has_ports(origin.protocol)) {
    row.source_port = origin.source.port;
    row.destination_port = origin.destination.port;
  } else {
    row.destination_port = origin.icmp_type * 256 + origin.icmp_code;
  }
  return row;
}

StagedAlert StagedAlert::from(const event::Alert& alert) {
  const event::Signature& rule = alert.signature;
  const event::Evidence& evidence = alert.evidence;
  const Timestamp time = std::max(alert.origin.time, Timestamp());
  StagedAlert staged{flow_of(alert), rule.sid, rule.severity};

  const std::array texts{rule.message, rule.category, rule.metadata, rule.references, rule.text};
  size_t size = 8;
  for (const std::string_view text : texts) size += 2 + std::min(text.size(), kLongestAlertText);
  staged.rule.reserve(size);
  put<uint32_t>(staged.rule, rule.gid);
  put<uint32_t>(staged.rule, rule.rev);
  for (const std::string_view text : texts) put_text(staged.rule, text);

  // Evidence that has to be cut keeps the start of the match.
  const size_t cut = evidence.bytes.size() > kLongestAlertText
                         ? std::min<size_t>(evidence.match_start, evidence.bytes.size() - kLongestAlertText)
                         : 0;
  const std::string_view kept = as_text(evidence.bytes).substr(cut, kLongestAlertText);
  Buffer& out = staged.details;
  out.reserve(64 + kept.size());
  put<uint16_t>(out, to_micros(time) % 1000);
  put<uint8_t>(out, (alert.blocked ? kBlockedFlag : 0) | (evidence.inflated ? kInflatedFlag : 0) |
                        (alert.direction == Direction::to_server ? kToServerFlag : 0) |
                        (alert.direction == Direction::to_client ? kToClientFlag : 0));
  put<uint64_t>(out, evidence.offset + cut);
  put<uint16_t>(out, std::min(evidence.match_start - cut, kept.size()));
  put<uint16_t>(out, std::min(evidence.match_end - cut, kept.size()));
  for (const std::string_view text : {alert.origin.app_protocol, evidence.buffer, kept}) put_text(out, text);
  return staged;
}

void AlertPageWriter::append(const StagedAlert& alert) {
  if (const auto known = open_rules_.find(as_text(alert.rule)); known != open_rules_.end()) {
    put<uint16_t>(open_, known->second);
  } else {
    put<uint16_t>(open_, open_rules_.size());
    put_sized(open_, alert.rule);
    open_rules_.emplace(as_text(alert.rule), open_rules_.size());
  }
  put_sized(open_, alert.details);
  ++open_rows_;
  if (open_.size() >= kFullPage) finish();
}

std::span<const AlertPage> AlertPageWriter::finish() {
  if (open_rows_ != 0) {
    const Bytes packed = compressor_.compress(codec_, open_);
    closed_.push_back({open_rows_, static_cast<uint32_t>(open_.size()), {packed.begin(), packed.end()}});
    closed_bytes_ += packed.size();
    open_.clear();
    open_rows_ = 0;
    open_rules_.clear();
  }
  return closed_;
}

void AlertPageWriter::clear() {
  finish();
  closed_.clear();
  closed_bytes_ = 0;
}

bool AlertPageReader::load(Buffer raw, uint32_t rows) {
  raw_ = std::move(raw);
  entries_.clear();
  std::vector<Bytes> rules;
  Cursor in(raw_);
  while (!in.empty()) {
    const uint16_t rule = in.le16();
    if (rule == rules.size()) rules.push_back(in.take(in.le32()));
    if (rule >= rules.size()) return false;
    entries_.push_back({rules[rule], in.take(in.le32())});
  }
  return in.ok() && entries_.size() == rows;
}

void AlertPageReader::read(uint32_t row, Alert& alert) const {
  Cursor in(entries_[row].rule);
  Rule& rule = alert.rule;
  rule.gid = in.le32();
  rule.rev = in.le32();
  for (std::string* text : {&rule.message, &rule.category, &rule.metadata, &rule.references, &rule.text}) {
    *text = read_text(in);
  }

  in = Cursor(entries_[row].details);
  alert.time += Duration(in.le16());
  const uint8_t flags = in.u8();
  alert.blocked = (flags & kBlockedFlag) != 0;
  alert.inflated = (flags & kInflatedFlag) != 0;
  if ((flags & kToServerFlag) != 0) alert.direction = Direction::to_server;
  if ((flags & kToClientFlag) != 0) alert.direction = Direction::to_client;
  alert.evidence_offset = in.le64();
  const size_t match_start = in.le16();
  const size_t match_end = in.le16();
  for (std::string* text : {&alert.app_protocol, &alert.buffer, &alert.evidence}) *text = read_text(in);
  alert.match_end = std::min(match_end, alert.evidence.size());
  alert.match_start = std::min<size_t>(match_start, alert.match_end);
}

void AlertPageReader::read(uint32_t row, StagedAlert& alert) const {
  alert.rule.assign(entries_[row].rule.begin(), entries_[row].rule.end());
  alert.details.assign(entries_[row].details.begin(), entries_[row].details.end());
}

}  // namespace weir::archive
