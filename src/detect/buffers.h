#pragma once

#include <array>
#include <vector>

#include "weir/app/protocol.h"
#include "weir/rules/steps.h"

namespace weir::detect {

inline constexpr size_t kMaxProtocols = 64;

/// Where a section's bytes come from.
struct Source {
  enum class Kind : uint8_t {
    payload,
    field,
    body,
    ipv4_header,
    ipv6_header,
    tcp_header,
    udp_header,
    icmpv4_header,
    icmpv6_header,
    source_address,
    destination_address
  };

  /// A protocol's field of this name.
  struct Place {
    uint8_t index = 0;
    PerDirection<app::Stage> ready{{app::kNever, app::kNever}};
  };

  std::string_view name;
  Kind kind = Kind::payload;
  bool is_number = false;
  PerDirection<uint64_t> protocols;  ///< a bit for each that has the field in that direction
  std::array<Place, kMaxProtocols> places;

  bool is_application() const { return kind == Kind::field || kind == Kind::body; }
};

/// The payload, the packet's own buffers and every protocol's fields, each name once.
std::vector<Source> all_sources();

using BufferId = uint16_t;

/// A source after a chain of transforms.
struct BufferKind {
  const Source* source = nullptr;
  std::span<const rules::Transform> transforms;
};

/// Numbers the buffers that sections name. It points into the sections, which must outlive it.
class BufferCatalog {
 public:
  static constexpr BufferId kPayload = 0;

  BufferCatalog();
  BufferCatalog(const BufferCatalog&) = delete;
  BufferCatalog& operator=(const BufferCatalog&) = delete;

  /// Null for an unknown name.
  const Source* find(std::string_view name) const;
  BufferId intern(const rules::Section& section);

  const BufferKind& operator[](BufferId id) const { return kinds_[id]; }
  size_t size() const { return kinds_.size(); }
  std::span<const Source> sources() const { return sources_; }

 private:
  std::vector<Source> sources_;    ///< sorted by name, so the payload is first
  std::vector<BufferKind> kinds_;  ///< starts with each source as it is
};

}  // namespace weir::detect
