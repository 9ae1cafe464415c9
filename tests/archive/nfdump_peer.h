#pragma once

#include <sys/types.h>

#include <span>

#include "weir/archive/query.h"
#include "weir/base/file.h"

// nfdump as the oracle, for the tests and the benchmark.
namespace weir::archive {

bool has_nfdump();

/// An nfcapd on a loopback port, writing LZO files into a folder. Sending waits for it, so nothing is lost.
class Nfcapd {
 public:
  explicit Nfcapd(const std::string& folder);
  /// Stops it, once it has read everything.
  ~Nfcapd();

  void send(Bytes datagram);
  /// As IPFIX, from an encoder that shares nothing with weir's. Fields that are zero in all are left out.
  void send(std::span<const event::FlowRecord> records);

 private:
  /// Unset while it is not listening.
  std::optional<uint64_t> queued_bytes() const;
  bool wait_until_read() const;

  pid_t process_ = 0;
  uint16_t port_ = 0;
  FileDescriptor socket_;
  uint64_t datagrams_ = 0;
  uint32_t sequence_ = 0;
};

// Both give one line a row, sorted: times, addresses, protocol, ports, packets and bytes.
std::vector<std::string> nfdump_rows(const std::string& folder, const std::string& filter);
std::vector<std::string> archive_rows(const Archive& archive, const std::string& filter);

}  // namespace weir::archive
