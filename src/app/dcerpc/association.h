#pragma once

#include <list>
#include <map>

#include "dissector.h"
#include "message_reader.h"

namespace weir::app::dcerpc {

/// The fields that dcerpc has, and that smb starts with.
enum CallField : size_t { kInterface, kOperation, kStub, kSmbVersion };

/// The UUID's bytes in the order that it is written, then the major and minor version, big-endian.
using Interface = std::array<uint8_t, 20>;

/// A request and its response.
struct Call final : Transaction {
  explicit Call(Session& owner) : session(owner) { session.begin(*this); }
  void read(size_t field, Direction direction, Take take) override;
  void describe(JsonWriter& json) override;

  struct Half {
    std::string stub;
    uint64_t size = 0;
    uint32_t fragments = 0;
    uint8_t type = 0;
  };

  Session& session;
  uint32_t call_id = 0;
  uint8_t rpc_version = 0;
  uint8_t smb_version = 0;
  std::optional<uint16_t> operation;
  std::optional<Interface> interface;
  PerDirection<Half> halves;
};

/// Whether `start` may be the header of a connection-oriented PDU, and who would send it.
Fit fit_pdu(Bytes start);

/// The calls of one connection, one named pipe or one pair of UDP ports (The Open Group's C706, chapter 12).
class Association {
 public:
  explicit Association(Session& session, uint8_t smb_version = 0)
      : session_(session), smb_version_(smb_version) {}

  void feed_stream(Direction direction, Bytes data);
  void feed_datagram(Direction direction, Bytes data);
  void skip(Direction direction, uint64_t size) { readers_[direction].skip(size); }
  void finish();
  size_t memory() const;

 private:
  class Fields;

  void read_pdu(Direction direction, Bytes pdu);
  void read_bind(Fields& fields);
  Call& find_call(uint32_t call_id, Direction direction);
  void add_fragment(Call& call, Direction direction, uint8_t type, Bytes stub, bool last);
  void end(Call& call);

  Session& session_;
  uint8_t smb_version_;
  PerDirection<MessageReader> readers_;
  std::map<uint16_t, Interface> contexts_;
  std::list<Call> open_;
};

}  // namespace weir::app::dcerpc
