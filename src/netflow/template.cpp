#include "template.h"

#include <algorithm>
#include <utility>

#include "message.h"

namespace weir::netflow {
namespace {

constexpr uint16_t kVariableLength = 0xffff;
constexpr uint16_t kEnterpriseBit = 0x8000;
constexpr uint32_t kReverseEnterprise = 29305;  // RFC 5103
constexpr uint16_t kV9InterfaceScope = 2;
constexpr uint16_t kV9TemplateScope = 5;
constexpr uint16_t kIngressInterface = 10;
constexpr uint16_t kTemplateId = 145;
constexpr uint16_t kObservationDomainId = 149;

/// exporterIPv4Address, exporterIPv6Address and exportingProcessId.
constexpr bool names_exporter(uint16_t element) { return element == 130 || element == 131 || element == 144; }

/// RFC 3954 section 6.1 numbers scopes apart from other fields.
constexpr uint16_t element_of_v9_scope(uint16_t scope) {
  return scope == kV9InterfaceScope ? kIngressInterface : scope == kV9TemplateScope ? kTemplateId : 0;
}

/// Of two elements for one slot the higher rank wins, and of equal ranks the first: the outermost header's.
struct Element {
  uint16_t id;
  Slot slot;
  uint8_t rank = 1;
  TimeBase time_base = TimeBase::none;
};

// Numbers are IANA's, which below 128 are NetFlow v9's too.
constexpr Element kElements[] = {{1, Slot::bytes, 5},    // octetDeltaCount
                                 {2, Slot::packets, 5},  // packetDeltaCount
                                 {4, Slot::protocol},
                                 {5, Slot::tos},
                                 {6, Slot::tcp_flags},
                                 {7, Slot::source_port, 2},
                                 {8, Slot::source_v4},
                                 {9, Slot::source_mask},
                                 {10, Slot::input_interface},
                                 {11, Slot::destination_port, 2},
                                 {12, Slot::destination_v4},
                                 {13, Slot::destination_mask},
                                 {14, Slot::output_interface},
                                 {15, Slot::next_hop_v4},
                                 {16, Slot::source_as},
                                 {17, Slot::destination_as},
                                 {21, Slot::end, 1, TimeBase::uptime},
                                 {22, Slot::start, 1, TimeBase::uptime},
                                 {23, Slot::bytes, 2},    // postOctetDeltaCount
                                 {24, Slot::packets, 2},  // postPacketDeltaCount
                                 {27, Slot::source_v6},
                                 {28, Slot::destination_v6},
                                 {29, Slot::source_v6_mask},
                                 {30, Slot::destination_v6_mask},
                                 {32, Slot::icmp_type_code},
                                 {34, Slot::sampling_rate},  // samplingInterval
                                 {48, Slot::sampler},
                                 {50, Slot::sampling_rate, 2},  // samplerRandomInterval
                                 {58, Slot::vlan, 3},
                                 {59, Slot::vlan},  // postVlanId
                                 {62, Slot::next_hop_v6},
                                 {85, Slot::bytes, 3},    // octetTotalCount
                                 {86, Slot::packets, 3},  // packetTotalCount
                                 {139, Slot::icmp_v6_type_code},
                                 {kTemplateId, Slot::scope_template},
                                 {kObservationDomainId, Slot::scope_domain},
                                 {150, Slot::start, 2, TimeBase::seconds},
                                 {151, Slot::end, 2, TimeBase::seconds},
                                 {152, Slot::start, 5, TimeBase::millis},
                                 {153, Slot::end, 5, TimeBase::millis},
                                 {154, Slot::start, 4, TimeBase::ntp},
                                 {155, Slot::end, 4, TimeBase::ntp},
                                 {156, Slot::start, 4, TimeBase::ntp},
                                 {157, Slot::end, 4, TimeBase::ntp},
                                 {158, Slot::start, 3, TimeBase::micros_before_export},
                                 {159, Slot::end, 3, TimeBase::micros_before_export},
                                 {160, Slot::init_ms},  // systemInitTimeMilliseconds
                                 {161, Slot::duration, 1, TimeBase::millis},
                                 {162, Slot::duration, 1, TimeBase::micros},
                                 {176, Slot::icmp_type},
                                 {177, Slot::icmp_code},
                                 {178, Slot::icmp_v6_type},
                                 {179, Slot::icmp_v6_code},
                                 {195, Slot::dscp},
                                 {231, Slot::bytes, 4},       // initiatorOctets
                                 {232, Slot::reverse_bytes},  // responderOctets
                                 {243, Slot::vlan, 2},        // dot1qVlanId
                                 {298, Slot::packets, 4},
                                 {299, Slot::reverse_packets},
                                 {302, Slot::sampler},  // selectorId
                                 {305, Slot::sampling_interval},
                                 {306, Slot::sampling_space},
                                 {309, Slot::sampling_size},
                                 {310, Slot::sampling_population},
                                 {322, Slot::observed, 1, TimeBase::seconds},
                                 {323, Slot::observed, 2, TimeBase::millis},
                                 {324, Slot::observed, 2, TimeBase::ntp},
                                 {325, Slot::observed, 2, TimeBase::ntp},
                                 {352, Slot::bytes}};  // layer2OctetDeltaCount

constexpr Element kReverseElements[] = {{1, Slot::reverse_bytes, 3},
                                        {2, Slot::reverse_packets, 3},
                                        {6, Slot::reverse_tcp_flags},
                                        {85, Slot::reverse_bytes, 2},
                                        {86, Slot::reverse_packets, 2}};

const Element* find_element(uint32_t enterprise, uint16_t id) {
  std::span<const Element> known;
  if (enterprise == 0) known = kElements;
  if (enterprise == kReverseEnterprise) known = kReverseElements;
  const auto found =
      std::find_if(known.begin(), known.end(), [id](const Element& each) { return each.id == id; });
  return found == known.end() ? nullptr : &*found;
}

constexpr bool is_v6_address(Slot slot) {
  return slot == Slot::source_v6 || slot == Slot::destination_v6 || slot == Slot::next_hop_v6;
}

/// Numbers may be sent in fewer bytes than their type has (RFC 7011 section 6.2); addresses and NTP times
/// not.
constexpr bool fits(const Element& element, uint16_t width) {
  if (is_v6_address(element.slot)) return width == 16;
  if (element.slot <= Slot::next_hop_v4) return width == 4;
  if (element.time_base == TimeBase::ntp) return width == 8;
  return width >= 1 && width <= 8;
}

}  // namespace

void Template::add_step(uint8_t width, Slot slot) {
  steps_.push_back({std::exchange(last_skip_, 0), width, slot});
}

void Template::add_element(uint32_t enterprise, uint16_t element, uint16_t width) {
  if (width == kVariableLength) {
    ++least_size_;
    is_variable_ = true;
    return add_step(0, Slot::count);
  }
  least_size_ += width;
  const Element* known = find_element(enterprise, element);
  if (known == nullptr || !fits(*known, width) || known->rank <= source(known->slot).rank) {
    last_skip_ += width;
    return;
  }
  // A lower rank that came earlier is still read, and then overwritten.
  const auto index = static_cast<size_t>(known->slot);
  sources_[index] = {known->rank, static_cast<uint8_t>(width), known->time_base};
  add_step(std::min<uint16_t>(width, 8), known->slot);
  if (is_v6_address(known->slot)) add_step(8, static_cast<Slot>(index + 1));
}

std::optional<Template> Template::parse(Cursor& set, uint16_t version, bool is_options) {
  const Bytes start = set.rest();
  const uint16_t id = set.be16();
  size_t count = set.be16();
  size_t scopes = 0;
  if (is_options && version == kV9) {
    // RFC 3954 section 6.1 gives lengths in bytes.
    scopes = count / 4;
    count = scopes + set.be16() / 4;
  } else if (is_options && count != 0) {
    scopes = set.be16();
  }
  Template compiled;
  compiled.is_options_ = is_options;
  for (size_t i = 0; i < count && set.ok(); ++i) {
    uint16_t element = set.be16();
    const uint16_t width = set.be16();
    uint32_t enterprise = 0;
    if (version == kIpfix && (element & kEnterpriseBit) != 0) {
      enterprise = set.be32();
      element = enterprise == 0 ? 0 : element & ~kEnterpriseBit;
    }
    if (i >= scopes) {
      if (element == kTemplateId || element == kObservationDomainId) element = 0;
    } else if (version == kV9) {
      element = element_of_v9_scope(element);
    } else if (enterprise == 0 && names_exporter(element)) {
      compiled.is_about_exporter_ = true;
    }
    compiled.add_element(enterprise, element, width);
  }
  if (!set.ok() || id < kFirstDataSet || compiled.least_size_ == 0) return std::nullopt;
  compiled.definition_.assign(start.begin(), start.end() - static_cast<ptrdiff_t>(set.remaining()));
  return compiled;
}

bool Template::fits_in(Cursor set) const {
  if (!is_variable_) return true;
  for (Values ignored; set.remaining() >= least_size_;) read(set, ignored);
  return set.ok();
}

void Template::read(Cursor& set, Values& values) const {
  // A local copy stays in registers, where the caller's could alias `values`.
  Cursor record = set;
  for (const Step& step : steps_) {
    record.skip(step.skip);
    switch (step.width) {
      case 0: {
        const uint8_t length = record.u8();
        record.skip(length == 255 ? record.be16() : length);
        break;
      }
      case 1: values[step.slot] = record.u8(); break;
      case 2: values[step.slot] = record.be16(); break;
      case 4: values[step.slot] = record.be32(); break;
      case 8: values[step.slot] = record.be64(); break;
      default: values[step.slot] = record.be(step.width);
    }
  }
  record.skip(last_skip_);
  set = record;
}

}  // namespace weir::netflow
