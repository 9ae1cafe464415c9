#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace weir {

/// The odd things about one packet, by the names that rules and EVE use ("decoder.ipv4.trunc_pkt",
/// "stream.rst_invalid_ack"). Names are string literals; those past the capacity are left out.
class Anomalies {
 public:
  void add(const char* name) {
    if (count_ < names_.size()) names_[count_++] = name;
  }
  void clear() { count_ = 0; }
  bool empty() const { return count_ == 0; }
  std::span<const char* const> names() const { return {names_.data(), count_}; }

 private:
  uint8_t count_ = 0;
  std::array<const char*, 6> names_;
};

}  // namespace weir
