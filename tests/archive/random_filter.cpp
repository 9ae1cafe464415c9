#include "random_filter.h"

#include <fmt/core.h>

#include "weir/archive/field.h"

namespace weir::archive {
namespace {

std::string random_comparison(std::mt19937_64& random, uint64_t value) {
  return fmt::format("{} {}", one_of(random, {"", "=", "==", "eq", "<", "lt", ">", "gt", "<=", ">="}), value);
}

std::string random_network(std::mt19937_64& random, const Address& address) {
  const unsigned length = address.is_v4() ? 1 + random() % 32 : 8 + random() % 121;
  return fmt::format("{}/{}", AddressRange::prefix(address, length).first.to_string(), length);
}

std::string random_term(std::mt19937_64& random, const Records& records, bool classic) {
  const auto any = [&]() -> const event::FlowRecord& { return records[random() % records.size()]; };
  const auto address = [&] { return random() % 2 != 0 ? any().source : any().destination; };
  const auto port = [&] { return random() % 2 != 0 ? any().source_port : any().destination_port; };
  const auto list = [&](auto item) {
    std::string text = "in [";
    for (int count = one_of(random, {1, 3, 50}); count > 0; --count) text += " " + item();
    return text + " ]";
  };
  const auto compared = [&](Field field) {
    return fmt::format("{} {}", name_of(field), random_comparison(random, number_of(field, any())));
  };
  const std::string end = one_of(random, {"", "", "src ", "dst ", "src and dst ", "src or dst "});
  switch (random() % (classic ? 16 : 19)) {
    case 0:
    case 1: return end + one_of(random, {"host ", "ip "}) + address().to_string();
    case 2:
    case 3: return end + "net " + random_network(random, address());
    case 4: return end + "ip " + list([&] { return address().to_string(); });
    case 5:
    case 6: return end + "port " + random_comparison(random, port());
    case 7: return end + "port " + list([&] { return std::to_string(port()); });
    case 8: return one_of(random, {"proto tcp", "proto udp", "proto 1", "proto gre", "ipv4", "inet6", "any"});
    case 9:
      return one_of(random,
                    {"flags S", "flags AS", "flags FPA", "flags R", "flags X", "flags 2", "flags > 20"});
    case 10: return compared(one_of(random, {Field::packets, Field::bytes, Field::duration, Field::tos}));
    case 11:
      return compared(
          one_of(random, {Field::packets_per_second, Field::bits_per_second, Field::bytes_per_packet}));
    case 12:
      // nfdump 1.7.1 refuses a test of AS numbers unless it has a geo database.
      return classic ? "proto udp" : end + "as " + random_comparison(random, any().source_as);
    case 13: return fmt::format("{}if {}", one_of(random, {"", "in ", "out "}), any().input_interface);
    case 14:
      return fmt::format("{} {}", one_of(random, {"icmp-type", "icmp-code"}), one_of(random, {0, 3, 8}));
    case 15:
      return one_of<std::string>(random,
                                 {"bytes > 2k", "packets < 0x10", fmt::format("src vlan {}", any().vlan),
                                  fmt::format("src mask {}", any().source_mask),
                                  "next ip " + Address::v4(1 + random() % 2).to_string()});
    case 16: return compared(one_of(random, {Field::flow_id, Field::vlan}));
    case 17: return "router ip " + any().exporter.to_string();
    default: return end + "port != " + std::to_string(port());
  }
}

std::string random_expression(std::mt19937_64& random, const Records& records, bool classic, int depth) {
  const uint64_t shape = depth == 0 ? 0 : random() % 6;
  const auto inner = [&] { return random_expression(random, records, classic, depth - 1); };
  if (shape < 2) return random_term(random, records, classic);
  if (shape == 2) return "not (" + inner() + ")";
  const std::string left = inner();
  const std::string both = left + (shape == 3 ? " or " : " and ") + inner();
  return random() % 2 != 0 ? "(" + both + ")" : both;
}

}  // namespace

std::string random_filter(std::mt19937_64& random, const Records& records, bool classic) {
  return random_expression(random, records, classic, 3);
}

}  // namespace weir::archive
