#pragma once

#include <string>

#include "weir/event/flow_record.h"

namespace weir::netflow {

/// The sets of one IPFIX or v9 message, without its header.
class MessageBody {
 public:
  explicit MessageBody(uint16_t version) : version_(version) {}
  /// The two templates that add() follows.
  static MessageBody templates(uint16_t version);

  /// False, with nothing added, if the whole message would be longer than `limit`.
  bool add(const event::FlowRecord& record, size_t limit);
  /// Overwrites `out` with the whole message.
  void write(std::string& out, uint32_t export_seconds, uint32_t sequence, uint32_t domain) const;
  void clear();

  uint32_t flows() const { return flows_; }

 private:
  uint16_t version_;
  std::string templates_;
  std::array<std::string, 2> records_;  ///< IPv4 and IPv6
  uint32_t flows_ = 0;
};

}  // namespace weir::netflow
