#include <algorithm>
#include <filesystem>
#include <random>
#include <set>

#include "experiments.h"
#include "weir/base/cursor.h"
#include "weir/base/file.h"
#include "weir/capture/file_reader.h"

namespace weir::bench {
namespace {

/// So that the longest captures do not stand for all of TCP and UDP.
constexpr size_t kMostPerCapture = 80;
constexpr size_t kMostPerProtocol = 10'000;

std::vector<std::string> protocols_of(Bytes frame) {
  Cursor in(frame);
  in.skip(12);
  const uint16_t type = in.be16();
  if (type == 0x0806) return {"ARP"};
  Cursor ip = in.sub(4 * (in.peek() & 15));
  ip.skip(2);
  const size_t end = 14 + ip.be16();
  ip.skip(2);
  const bool is_fragment = (ip.be16() & 0x3FFF) != 0;
  ip.skip(1);
  const uint8_t protocol = ip.u8();
  if (type != 0x0800 || is_fragment || !ip.ok()) return {};
  if (protocol == 1) return {"ICMP"};
  if (protocol != 6 && protocol != 17) return {};

  const uint16_t source = in.be16();
  const uint16_t destination = in.be16();
  in.skip(protocol == 6 ? 8 : 4);
  if (protocol == 6) in.skip(4 * (in.peek() >> 4) - 12);
  std::vector<std::string> names = {protocol == 6 ? "TCP" : "UDP"};
  if (!in.ok() || frame.size() - in.remaining() >= end) return names;
  if (source == 502 || destination == 502) names.emplace_back("Modbus");
  if (source == 123 || destination == 123) names.emplace_back("NTP");
  if (in.be16() == 0x0564) names.emplace_back("DNP3");
  return names;
}

}  // namespace

Corpus::Corpus(const std::string& captures) {
  std::set<std::string> paths;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(captures)) {
    if (entry.path().extension().string().starts_with(".pcap")) paths.insert(entry.path());
  }
  for (const std::string& path : paths) {
    std::map<std::string, size_t> taken;
    capture::for_each_frame(path, [&](const Frame& frame) {
      if (frame.link != LinkType::ethernet) return;
      for (const std::string& name : protocols_of(frame.bytes)) {
        if ((name == "TCP" || name == "UDP") && ++taken[name] > kMostPerCapture) continue;
        if (frames[name].size() < kMostPerProtocol)
          frames[name].emplace_back(frame.bytes.begin(), frame.bytes.end());
      }
    });
  }
}

Corpus::Mix Corpus::mix(const std::vector<std::string>& protocols, size_t each) const {
  std::vector<size_t> labels;
  for (size_t i = 0; i < protocols.size(); ++i)
    labels.insert(labels.end(), each != 0 ? each : frames.at(protocols[i]).size(), i);
  std::shuffle(labels.begin(), labels.end(), std::mt19937(1));
  Mix mix{{}, labels};
  std::vector<size_t> next(protocols.size());
  for (const size_t label : labels) {
    const Frames& source = frames.at(protocols[label]);
    mix.frames.push_back(source[next[label]++ % source.size()]);
  }
  return mix;
}

void write_capture(const std::string& path, const Frames& frames) {
  std::string out;
  const auto put = [&](std::initializer_list<size_t> words) {
    for (const size_t word : words) {
      for (int shift = 0; shift < 32; shift += 8) out += static_cast<char>(word >> shift);
    }
  };
  put({0xA1B2C3D4, 0x00040002, 0, 0, 262144, 1});
  size_t second = 0;
  for (const auto& frame : frames) {
    put({++second, 0, frame.size(), frame.size()});
    out += as_text(frame);
  }
  replace_file(path, out);
}

}  // namespace weir::bench
