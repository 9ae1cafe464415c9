#include "dcerpc/association.h"

#include <fmt/format.h>

#include "weir/base/cursor.h"

namespace weir::app::dcerpc {
namespace {

enum PduType : uint8_t {
  kRequest = 0,
  kResponse = 2,
  kFault = 3,
  kBind = 11,
  kAlterContext = 14,
  kLastType = 20
};

constexpr size_t kPduHeaderSize = 16;
constexpr size_t kLongestStub = kMiB;
constexpr size_t kMostContexts = 256;
constexpr size_t kMostOpenCalls = 32;

std::string format_uuid(const Interface& interface) {
  const auto part = [&](size_t start, size_t size) { return to_hex(Bytes(interface).subspan(start, size)); };
  return fmt::format("{}-{}-{}-{}-{}", part(0, 4), part(4, 2), part(6, 2), part(8, 2), part(10, 6));
}

}  // namespace

/// Reads numbers in the byte order that the sender declared.
class Association::Fields : public Cursor {
 public:
  Fields(Bytes bytes, uint8_t representation) : Cursor(bytes), little_endian_((representation & 0x10) != 0) {}

  uint16_t u16() { return little_endian_ ? le16() : be16(); }
  uint32_t u32() { return little_endian_ ? le32() : be32(); }

  /// Leaves the version at zero.
  Interface uuid() {
    Interface interface {};
    store_be(interface.data(), u32());
    store_be(&interface[4], u16());
    store_be(&interface[6], u16());
    store_be(&interface[8], be64());
    return interface;
  }
  void read_version(Interface& interface) {
    const uint32_t version = u32();
    store_be(&interface[16], static_cast<uint16_t>(version));
    store_be(&interface[18], static_cast<uint16_t>(version >> 16));
  }

 private:
  bool little_endian_;
};

void Call::read(size_t field, Direction direction, Take take) {
  if (field == kInterface && interface) take(*interface);
  if (field == kOperation && operation) take(session.number(*operation));
  if (field == kStub) take_if_set(take, halves[direction].stub);
  if (field == kSmbVersion) take(session.number(smb_version));
}

void Call::describe(JsonWriter& json) {
  json.begin_object("dcerpc");
  const Half& request = halves[Direction::to_server];
  const Half& response = halves[Direction::to_client];
  json.field("request", request.fragments == 0 ? "REQUEST_LOST" : "REQUEST");
  if (request.fragments != 0) {
    json.begin_object("req").field("opnum", operation.value_or(0)).field("frag_cnt", request.fragments);
    json.field("stub_data_size", request.size).end_object();
  }
  json.field("response", response.fragments == 0   ? "UNREPLIED"
                         : response.type == kFault ? "FAULT"
                                                   : "RESPONSE");
  if (response.fragments != 0) {
    json.begin_object("res")
        .field("frag_cnt", response.fragments)
        .field("stub_data_size", response.size)
        .end_object();
  }
  if (interface) {
    json.begin_array("interfaces").begin_object().field("uuid", format_uuid(*interface));
    json.field("version", fmt::format("{}.{}", load_be<uint16_t>(&(*interface)[16]),
                                      load_be<uint16_t>(&(*interface)[18])));
    json.end_object().end_array();
  }
  json.field(rpc_version == 4 ? "seqnum" : "call_id", call_id)
      .field("rpc_version", rpc_version == 4 ? "4.0" : "5.0")
      .end_object();
}

Fit fit_pdu(Bytes start) {
  const auto at = [&](size_t index) { return index < start.size() ? start[index] : 0; };
  if (at(0) != 5 || at(1) > 1 || at(2) > kLastType || (at(4) & 0xee) != 0 || at(5) > 3) return Fit::no;
  if (start.size() < kPduHeaderSize) return Fit::maybe;
  const uint8_t type = at(2);
  if (type == kRequest || type == kBind || type == kAlterContext) return Fit::client;
  return type == kResponse || type == kFault || type == kBind + 1 ? Fit::server : Fit::either;
}

void Association::feed_stream(Direction direction, Bytes data) {
  const auto measure = [](Bytes header) -> MessageReader::Size {
    if (fit_pdu(header) == Fit::no) return {};
    const size_t size = Fields(header.subspan(8), header[4]).u16();
    return {size, size};
  };
  while (const auto pdu = readers_[direction].next(data, kPduHeaderSize, measure)) read_pdu(direction, *pdu);
  if (readers_[direction].take_fault()) session_.fault("malformed_data", nullptr, direction);
}

void Association::read_pdu(Direction direction, Bytes pdu) {
  constexpr uint8_t kLastFragment = 0x02;
  constexpr uint8_t kHasObject = 0x80;
  constexpr size_t kAuthHeaderSize = 8;
  const uint8_t type = pdu[2];
  const uint8_t flags = pdu[3];
  Fields fields(pdu.subspan(10), pdu[4]);
  const size_t auth_size = fields.u16();
  const uint32_t call_id = fields.u32();
  if (type == kBind || type == kAlterContext) return read_bind(fields);
  if (direction == Direction::to_server ? type != kRequest : type != kResponse && type != kFault) return;

  fields.skip(4);
  const auto context = contexts_.find(fields.u16());
  const uint16_t operation = fields.u16();
  if (type == kRequest && (flags & kHasObject) != 0) fields.skip(16);
  Bytes stub = fields.rest();
  if (auth_size != 0 && stub.size() >= auth_size + kAuthHeaderSize) {
    const size_t padded = stub.size() - auth_size - kAuthHeaderSize;
    stub = stub.first(padded - std::min<size_t>(padded, stub[padded + 2]));
  }
  Call& call = find_call(call_id, direction);
  call.rpc_version = 5;
  if (type == kRequest) call.operation = operation;
  if (context != contexts_.end()) call.interface = context->second;
  add_fragment(call, direction, type, stub, (flags & kLastFragment) != 0);
}

void Association::read_bind(Fields& fields) {
  constexpr size_t kSyntaxSize = 20;
  fields.skip(8);
  const size_t count = fields.u8();
  fields.skip(3);
  for (size_t i = 0; i < count; ++i) {
    const uint16_t context = fields.u16();
    const size_t syntaxes = fields.u8();
    fields.skip(1);
    Interface interface = fields.uuid();
    fields.read_version(interface);
    if (!fields.ok()) return;
    fields.skip(syntaxes * kSyntaxSize);
    if (contexts_.size() == kMostContexts && !contexts_.contains(context)) {
      session_.count(Limit::values);
      contexts_.erase(contexts_.begin());
    }
    contexts_[context] = interface;
  }
}

void Association::feed_datagram(Direction direction, Bytes data) {
  constexpr size_t kDatagramHeaderSize = 80;
  constexpr uint8_t kLastFragment = 0x02;
  constexpr uint8_t kFragmented = 0x04;
  if (data.size() < kDatagramHeaderSize || data[0] != 4)
    return session_.fault("malformed_data", nullptr, direction);
  const uint8_t type = data[1];
  if (direction == Direction::to_server ? type != kRequest : type != kResponse && type != kFault) return;
  Fields fields(data.subspan(24), data[4]);
  Interface interface = fields.uuid();
  fields.skip(20);  // the activity, and when the server booted
  fields.read_version(interface);
  Call& call = find_call(fields.u32(), direction);
  call.rpc_version = 4;
  call.interface = interface;
  call.operation = fields.u16();
  fields.skip(4);
  const Bytes stub = data.subspan(kDatagramHeaderSize);
  add_fragment(call, direction, type, stub.first(std::min<size_t>(fields.u16(), stub.size())),
               (data[2] & kFragmented) == 0 || (data[2] & kLastFragment) != 0);
}

Call& Association::find_call(uint32_t call_id, Direction direction) {
  for (Call& call : open_) {
    if (call.call_id == call_id && call.stage[direction] != kComplete) return call;
  }
  if (open_.size() == kMostOpenCalls) {
    session_.count(Limit::transactions);
    end(open_.front());
  }
  Call& call = open_.emplace_back(session_);
  call.call_id = call_id;
  call.smb_version = smb_version_;
  return call;
}

void Association::add_fragment(Call& call, Direction direction, uint8_t type, Bytes stub, bool last) {
  Call::Half& half = call.halves[direction];
  if (half.size <= kLongestStub && half.size + stub.size() > kLongestStub) {
    session_.count(Limit::message);
    session_.anomaly("stub_too_long", &call, direction);
  }
  half.type = type;
  half.size += stub.size();
  half.stub += as_text(stub).substr(0, kLongestStub - half.stub.size());
  ++half.fragments;
  if (!last) return;
  if (direction == Direction::to_client) return end(call);
  session_.advance(call, direction, kComplete);
  std::string().swap(half.stub);
}

void Association::end(Call& call) {
  for (const Direction direction : kDirections) {
    if (call.halves[direction].fragments != 0) session_.advance(call, direction, kComplete);
  }
  session_.log(Record::dcerpc, call, Direction::to_server, [&](JsonWriter& json) { call.describe(json); });
  open_.remove_if([&](const Call& each) { return &each == &call; });
}

void Association::finish() {
  while (!open_.empty()) end(open_.front());
}

size_t Association::memory() const {
  constexpr size_t kContextNode = 64;
  size_t bytes = sizeof *this + readers_.items[0].memory() + readers_.items[1].memory() +
                 contexts_.size() * kContextNode;
  for (const Call& call : open_)
    bytes += sizeof call + call.halves.items[0].stub.capacity() + call.halves.items[1].stub.capacity();
  return bytes;
}

}  // namespace weir::app::dcerpc
