#pragma once

#include <string>
#include <vector>

#include "log_file.h"
#include "weir/event/event.h"

namespace weir::output {

/// Appends frames to a batch as Enhanced Packet Blocks, in which link type and interface stand in for the
/// interface id until PcapngSink knows it. A frame given twice in a row is stored once, with both comments.
class PacketBlocks {
 public:
  /// Whether a new block was begun.
  bool append(std::string& out, const Frame& frame, std::string_view comment);
  /// Whether this is the frame that was appended last.
  bool repeats(const Frame& frame) const;

 private:
  Frame last_;  ///< compared, never read through
  size_t last_start_ = 0;
};

/// Takes PacketBlocks' batches in place of lines.
class PcapngSink final : public LineSink {
 public:
  PcapngSink(std::string path, Rotation& rotation, std::vector<std::string> interface_names);

  Written write(std::string_view blocks) override;
  void maintain(Timestamp now) override { file_.maintain(now); }

 private:
  uint32_t interface_id(uint32_t stand_in, std::string& out);

  LogFile file_;
  std::vector<std::string> interface_names_;
  std::vector<uint32_t> described_;  ///< the stand-ins of this section's interfaces, by id
  uint64_t section_generation_ = 0;
};

}  // namespace weir::output
