#include "dcerpc/dcerpc.h"

#include "dcerpc/association.h"

namespace weir::app::dcerpc {
namespace {

constexpr Field kFields[] = {
    text_field("dcerpc.iface", kComplete, kComplete),
    number_field("dcerpc.opnum", kComplete, kComplete),
    text_field("dcerpc.stub_data", kComplete, kComplete),
};

constexpr std::string_view kAnomalies[] = {"malformed_data", "stub_too_long"};

class RpcParser final : public Parser {
 public:
  explicit RpcParser(Session& session) : is_tcp_(session.is_tcp()), association_(session) {}

  void feed(Direction direction, Bytes data) override {
    is_tcp_ ? association_.feed_stream(direction, data) : association_.feed_datagram(direction, data);
  }
  void skip(Direction direction, uint64_t size) override { association_.skip(direction, size); }
  void finish() override { association_.finish(); }
  size_t memory() const override { return association_.memory(); }

 private:
  bool is_tcp_;
  Association association_;
};

Fit probe(const Sample& sample) {
  if (sample.is_tcp) return fit_pdu(sample.bytes());
  constexpr size_t kHeaderSize = 80;
  if (sample.at(0) != 4 || sample.at(1) > 10 || sample.text.size() < kHeaderSize) return Fit::no;
  if ((sample.at(3) & 0xfc) != 0 || (sample.at(4) & 0xee) != 0 || sample.at(5) > 3) return Fit::no;
  const size_t body =
      sample.at(4) >= 0x10 ? sample.at(75) << 8 | sample.at(74) : sample.at(74) << 8 | sample.at(75);
  if (kHeaderSize + body > sample.text.size()) return Fit::no;
  return sample.at(1) == 0 ? Fit::client : sample.at(1) == 2 ? Fit::server : Fit::either;
}

}  // namespace

Dissector dissector() {
  return {{"dcerpc", kFields, kAnomalies}, Transports::both, probe, start_parser<RpcParser>};
}

}  // namespace weir::app::dcerpc
