#pragma once

#include "weir/event/event.h"

namespace weir::test {

inline event::Origin origin_of(std::string_view source, std::string_view destination,
                               uint8_t protocol = ip::kTcp) {
  return {.time = from_micros(1714979289'000123),
          .flow_id = 77,
          .source = *Endpoint::parse(source),
          .destination = *Endpoint::parse(destination),
          .protocol = protocol};
}

inline event::Alert alert_of(uint32_t sid, std::string_view message = "test") {
  return {.origin = origin_of("128.232.110.120:34855", "66.35.250.204:80"),
          .signature = {.sid = sid, .rev = 2, .message = message}};
}

}  // namespace weir::test
