#pragma once

#include <string>
#include <vector>

#include "../../src/netflow/big_endian.h"
#include "../../src/netflow/message.h"

// Builds NetFlow v9 and IPFIX messages for tests.
namespace weir::netflow {

struct Field {
  uint16_t id;
  uint16_t width;
  uint64_t value = 0;
  uint32_t enterprise = 0;
  std::string raw;  ///< written in place of `value`, if set
};
using Fields = std::vector<Field>;

inline constexpr uint32_t kExportSeconds = 1'700'000'000;
inline constexpr int64_t kExportMs = int64_t{kExportSeconds} * 1000;

inline std::string set_of(uint16_t id, const std::string& content) {
  std::string set;
  append_be(set, id, static_cast<uint16_t>(content.size() + kSetHeaderSize));
  return set + content;
}

/// With `scopes`, an options template.
inline std::string template_set(uint16_t version, uint16_t id, const Fields& fields, uint16_t scopes = 0) {
  const auto count = static_cast<uint16_t>(fields.size());
  std::string record;
  append_be(record, id);
  if (scopes == 0) {
    append_be(record, count);
  } else if (version == kV9) {
    append_be(record, static_cast<uint16_t>(scopes * 4), static_cast<uint16_t>((count - scopes) * 4));
  } else {
    append_be(record, count, scopes);
  }
  for (const Field& field : fields) {
    append_be(record, static_cast<uint16_t>(field.id | (field.enterprise != 0 ? 0x8000 : 0)), field.width);
    if (field.enterprise != 0) append_be(record, field.enterprise);
  }
  return set_of(scopes == 0 ? template_set_id(version) : options_template_set_id(version), record);
}

inline std::string record_of(const Fields& fields) {
  std::string record;
  for (const Field& field : fields) {
    record += field.raw;
    for (int byte = field.width - 1; byte >= 0 && field.raw.empty(); --byte) {
      record += static_cast<char>(byte < 8 ? field.value >> (8 * byte) : 0);
    }
  }
  return record;
}

struct Header {
  uint16_t version = kIpfix;
  uint32_t sequence = 0;
  uint32_t domain = 0;
  uint32_t uptime = 0;
};

inline std::string message_of(const Header& header, const std::string& sets) {
  std::string message;
  append_be(message, header.version, static_cast<uint16_t>(header.version == kV9 ? 1 : sets.size() + 16));
  if (header.version == kV9) append_be(message, header.uptime);
  append_be(message, kExportSeconds, header.sequence, header.domain);
  return message + sets;
}

/// `fields` after a source of 10.0.0.1 and a destination of 10.0.0.2.
inline Fields flow_with(Fields fields) {
  fields.insert(fields.begin(), {{8, 4, 0x0a000001}, {12, 4, 0x0a000002}});
  return fields;
}

}  // namespace weir::netflow
