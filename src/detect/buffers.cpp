#include "buffers.h"

#include <algorithm>
#include <limits>

#include "weir/base/error.h"

namespace weir::detect {

std::vector<Source> all_sources() {
  using Kind = Source::Kind;
  std::vector<Source> sources = {{"", Kind::payload},
                                 {"ipv4.hdr", Kind::ipv4_header},
                                 {"ipv6.hdr", Kind::ipv6_header},
                                 {"tcp.hdr", Kind::tcp_header},
                                 {"udp.hdr", Kind::udp_header},
                                 {"icmpv4.hdr", Kind::icmpv4_header},
                                 {"icmpv6.hdr", Kind::icmpv6_header},
                                 {"ip.src", Kind::source_address},
                                 {"ip.dst", Kind::destination_address}};
  const auto protocols = app::protocols();
  for (size_t protocol = 0; protocol < protocols.size(); ++protocol) {
    uint8_t index = 0;
    for (const app::Field& field : protocols[protocol].fields) {
      auto source = std::find_if(sources.begin(), sources.end(),
                                 [&field](const Source& known) { return known.name == field.name; });
      if (source == sources.end()) {
        source = sources.insert(source,
                                {field.name, field.kind == app::Field::Kind::body ? Kind::body : Kind::field,
                                 field.kind == app::Field::Kind::number});
      }
      source->places[protocol] = {index++, field.ready};
      for (const Direction direction : kDirections) {
        if (field.ready[direction] != app::kNever) source->protocols[direction] |= uint64_t{1} << protocol;
      }
    }
  }
  std::sort(sources.begin(), sources.end(), [](const Source& a, const Source& b) { return a.name < b.name; });
  return sources;
}

BufferCatalog::BufferCatalog() : sources_(all_sources()) {
  for (const Source& source : sources_) kinds_.push_back({&source, {}});
}

const Source* BufferCatalog::find(std::string_view name) const {
  const auto found = std::partition_point(sources_.begin(), sources_.end(),
                                          [name](const Source& source) { return source.name < name; });
  return found != sources_.end() && found->name == name ? &*found : nullptr;
}

BufferId BufferCatalog::intern(const rules::Section& section) {
  const Source* source = find(section.buffer);
  if (source == nullptr) throw Error("no buffer is named " + std::string(section.buffer));
  if (section.transforms.empty()) return static_cast<BufferId>(source - sources_.data());
  const auto same_name = [](const rules::Transform& a, const rules::Transform& b) {
    return a.name == b.name;
  };
  for (size_t id = sources_.size(); id < kinds_.size(); ++id) {
    const BufferKind& kind = kinds_[id];
    if (kind.source == source &&
        std::equal(kind.transforms.begin(), kind.transforms.end(), section.transforms.begin(),
                   section.transforms.end(), same_name)) {
      return static_cast<BufferId>(id);
    }
  }
  if (kinds_.size() > std::numeric_limits<BufferId>::max()) {
    throw Error("the rules use more than 65,000 different chains of transforms");
  }
  kinds_.push_back({source, section.transforms});
  return static_cast<BufferId>(kinds_.size() - 1);
}

}  // namespace weir::detect
