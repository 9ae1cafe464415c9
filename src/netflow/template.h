#pragma once

#include <array>
#include <optional>
#include <vector>

#include "weir/base/cursor.h"

namespace weir::netflow {

/// The information elements that weir reads. An IPv6 address takes two slots.
// clang-format off
enum class Slot : uint8_t {
  source_v4, destination_v4, next_hop_v4,
  source_v6, source_v6_low, destination_v6, destination_v6_low, next_hop_v6, next_hop_v6_low,
  source_port, destination_port, protocol, tcp_flags, tos, dscp, vlan,
  icmp_type_code, icmp_v6_type_code, icmp_type, icmp_code, icmp_v6_type, icmp_v6_code,
  source_as, destination_as, source_mask, destination_mask, source_v6_mask, destination_v6_mask,
  input_interface, output_interface, scope_template, scope_domain,
  bytes, packets, reverse_bytes, reverse_packets, reverse_tcp_flags,
  start, end, duration, observed, init_ms,
  sampler, sampling_rate, sampling_interval, sampling_space, sampling_size, sampling_population,
  count
};
// clang-format on

/// How a time element counts.
enum class TimeBase : uint8_t { none, uptime, seconds, millis, micros, ntp, micros_before_export };

/// One record's elements. Those that its template lacks are zero.
class Values {
 public:
  uint64_t& operator[](Slot slot) { return values_[static_cast<size_t>(slot)]; }
  uint64_t operator[](Slot slot) const { return values_[static_cast<size_t>(slot)]; }

 private:
  std::array<uint64_t, static_cast<size_t>(Slot::count)> values_{};
};

/// A template compiled to the few reads that fill Values; runs of other elements are one skip.
class Template {
 public:
  /// Reads the template record at `set`, from its id on. Fails the cursor if the record is cut short.
  /// Unset for a withdrawal, which RFC 7011 section 8.4 has collectors ignore over UDP, and for a record
  /// that describes no bytes.
  static std::optional<Template> parse(Cursor& set, uint16_t version, bool is_options);

  /// Reads one data record; the cursor fails if it is cut short.
  void read(Cursor& set, Values& values) const;

  /// False if a variable-length element runs past the end of the data set.
  bool fits_in(Cursor set) const;

  uint16_t id() const { return load_be<uint16_t>(definition_.data()); }
  bool is_options() const { return is_options_; }
  /// Whether these options have the exporting process as a scope.
  bool is_about_exporter() const { return is_about_exporter_; }
  /// Fewer bytes than this at the end of a set are padding.
  size_t least_size() const { return least_size_; }
  bool has(Slot slot) const { return source(slot).rank != 0; }
  size_t width(Slot slot) const { return source(slot).width; }
  TimeBase time_base(Slot slot) const { return source(slot).time_base; }
  /// The bytes that parse() read.
  Bytes definition() const { return definition_; }
  size_t memory() const {
    return sizeof(Template) + definition_.capacity() + steps_.capacity() * sizeof(Step);
  }

 private:
  struct Step {
    uint32_t skip = 0;  ///< before it
    uint8_t width = 0;  ///< 0 steps over one variable-length element
    Slot slot = Slot::count;
  };
  /// The element that fills a slot.
  struct Source {
    uint8_t rank = 0;
    uint8_t width = 0;
    TimeBase time_base = TimeBase::none;
  };

  const Source& source(Slot slot) const { return sources_[static_cast<size_t>(slot)]; }
  void add_element(uint32_t enterprise, uint16_t element, uint16_t width);
  void add_step(uint8_t width, Slot slot);

  std::vector<uint8_t> definition_;
  std::vector<Step> steps_;
  std::array<Source, static_cast<size_t>(Slot::count)> sources_{};
  uint32_t last_skip_ = 0;
  uint32_t least_size_ = 0;
  bool is_options_ = false;
  bool is_about_exporter_ = false;
  bool is_variable_ = false;
};

}  // namespace weir::netflow
