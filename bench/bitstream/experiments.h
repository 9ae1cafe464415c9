#pragma once

#include <chrono>
#include <map>
#include <string>
#include <vector>

#include "weir/bitstream/pattern.h"

namespace weir::bench {

using Frames = std::vector<std::vector<uint8_t>>;

/// Ethernet frames of real captures, by protocol: ARP, ICMP, TCP, UDP, Modbus, DNP3 and NTP.
struct Corpus {
  explicit Corpus(const std::string& captures);

  struct Mix {
    Frames frames;
    std::vector<size_t> labels;  ///< indexes into the protocols asked for
  };
  /// `each` frames of every protocol, interleaved at random; a protocol with fewer is repeated. With 0, each
  /// frame once.
  Mix mix(const std::vector<std::string>& protocols, size_t each) const;

  std::map<std::string, Frames> frames;
};

void write_capture(const std::string& path, const Frames& frames);

// Each prints Markdown.
void screening(const Corpus& corpus);
void matching_speed(const Corpus& corpus);
void monitor_cost(const Corpus& corpus);
void purity(const Corpus& corpus);
void field_boundaries(const Corpus& corpus, const std::string& folder);
void sync_recovery();

template <typename Work>
double seconds_for(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace weir::bench
