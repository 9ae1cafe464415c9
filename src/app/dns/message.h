#pragma once

#include <string>
#include <vector>

#include "weir/base/cursor.h"
#include "weir/base/json.h"

namespace weir::app::dns {

inline constexpr size_t kHeaderSize = 12;

enum class Section : uint8_t { question, answer, authority, additional };

enum RecordType : uint16_t {
  kA = 1,
  kNs = 2,
  kCname = 5,
  kSoa = 6,
  kNull = 10,
  kPtr = 12,
  kMx = 15,
  kTxt = 16,
  kAaaa = 28,
  kSrv = 33,
  kOpt = 41,
  kSshfp = 44
};

/// Whether a message of `size` bytes could have this header.
bool is_plausible_header(Bytes header, size_t size);

/// One message (RFC 1035, section 4), with its names decompressed. It points into the bytes it was read from.
class Message {
 public:
  struct Name {
    uint32_t start = 0;
    uint32_t size = 0;
    bool truncated = false;
  };
  struct Entry {
    Section section = Section::question;
    uint16_t type = 0;
    uint16_t record_class = 0;
    uint32_t ttl = 0;
    Name name;
    Name target;   ///< the name in the data, if its type has one
    Name mailbox;  ///< of a SOA record
    Bytes data;    ///< for a SOA record, what follows the names
  };

  /// False if the questions or answers are malformed. Entries before a fault are kept.
  bool parse(Bytes bytes);

  std::string_view text(Name name) const { return std::string_view(names_).substr(name.start, name.size); }
  bool is_response() const { return (flags & 0x8000) != 0; }
  uint8_t opcode() const { return flags >> 11 & 0xf; }
  uint8_t response_code() const { return flags & 0xf; }

  /// Writes the members of EVE's "dns" object, version 3.
  void write(JsonWriter& json, uint64_t transaction_id) const;

  uint16_t id = 0;
  uint16_t flags = 0;
  std::vector<Entry> entries;
  size_t trailing_bytes = 0;
  std::string_view name_anomaly;
  std::string_view section_anomaly;

 private:
  bool read_entry(Cursor& cursor, Section section);
  Name read_name(Cursor& cursor);

  Bytes bytes_;
  std::string names_;
};

}  // namespace weir::app::dns
