#pragma once

#include "engine/sensor.h"

namespace weir::test {

inline constexpr Direction kUp = Direction::to_server, kDown = Direction::to_client;

/// One attack, seen three ways: in the raw stream, in a parsed field and inside a compressed page.
struct Attack {
  std::string request = http_get("/cgi-bin/exploit?run=PAYLOAD");
  std::string response = gzip_response(prose(3000) + "INFECTED" + prose(500, 2));
  Sids sids{1, 2, 3};

  static std::string rules(std::string_view action = "alert") {
    return rule("tcp", R"(flow:established,to_server; content:"run=PAYLOAD";)", 1, action) +
           rule("http", R"(flow:established,to_server; http.uri; content:"/cgi-bin/exploit";)", 2, action) +
           rule("http", R"(flow:established,to_client; file.data; content:"INFECTED";)", 3, action);
  }
};

}  // namespace weir::test
