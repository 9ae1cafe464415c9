#include "flood.h"

#include <stdexcept>

namespace weir::test {

void Flooding::play(const Plan& plan, FunctionRef<void(const Frame&, bool)> take) const {
  constexpr size_t kSource = 26;  // in a frame
  constexpr size_t kDestination = 30;
  Traffic traffic;
  Connection tcp(traffic);
  tcp.connect();
  for (const std::string& part : fragments(tcp.packet(kUp, tcp.segment(kUp, request)), 32)) traffic.ip(part);
  tcp.advance(kUp, request.size()).server(response, {.size = 500, .order = Order::reversed}).close();
  if (plan.rounds < plan.spacing * traffic.frames().size())
    throw std::logic_error("the attack outlasts the flood");
  const uint32_t attack_from = plan.rounds - plan.spacing * traffic.frames().size();

  std::vector<std::vector<uint8_t>> copies;
  for (const Frame& frame : pattern.frames()) copies.emplace_back(frame.bytes.begin(), frame.bytes.end());
  Frame forged{.time = traffic.now(), .checksum_trusted = true};
  for (uint32_t round = 0; round < plan.rounds; ++round) {
    forged.time += Duration(1);
    for (std::vector<uint8_t>& copy : copies) {
      const size_t field =
          load_be<uint32_t>(&copy[kSource]) == victim.address.v4_value() ? kDestination : kSource;
      store_be<uint32_t>(&copy[field], 0x0b000000 + round * plan.address_step);
      forged.bytes = copy;
      forged.wire_length = copy.size();
      take(forged, false);
    }
    if (round >= attack_from && (round - attack_from) % plan.spacing == 0) {
      Frame frame = traffic.frames()[(round - attack_from) / plan.spacing];
      frame.time = forged.time;
      take(frame, true);
    }
  }
}

}  // namespace weir::test
