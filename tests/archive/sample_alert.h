#pragma once

#include "sample.h"

namespace weir::archive {

/// An alert with every member that the archive keeps. The number tells its time, flow and client.
inline event::Alert sample_alert(uint32_t number, uint32_t sid) {
  event::Alert alert{
      .origin = {.time = from_micros(kSampleStartMs * 1000 + number * int64_t{1001}),
                 .flow_id = 1000 + number,
                 .source = {Address::v4(0x0a000000 + number % 7), 40000},
                 .destination = {ip_of("192.0.2.1"), 80},
                 .protocol = ip::kTcp,
                 .app_protocol = "http"},
      .signature = {1, sid, 3, 2, "=Bad \"thing\"\x1b", "A trojan", "tag one",
                    "https://a.test\nhttps://b.test", "alert http any any -> any any (content:\"evil\";)"},
      .blocked = true,
      .direction = Direction::to_client,
      .evidence = {"file.data", as_bytes(std::string_view("an evil\0\xff body", 14)), 5'000'000'000, 3, 7,
                   true}};
  alert.traffic[Direction::to_server] = {2, 200, 172, 2};
  alert.traffic[Direction::to_client] = {1, 100, 86, 18};
  return alert;
}

inline event::Flow flow_behind(const event::Alert& alert) {
  return {
      .origin = alert.origin, .start = alert.origin.time, .end = alert.origin.time, .traffic = alert.traffic};
}

inline std::vector<Alert> list_alerts(const Archive& archive, std::string_view filter = "",
                                      Ordering ordering = {}) {
  std::vector<Alert> alerts;
  Query(archive, Table::alerts, parse_filter(filter)).alerts(ordering, [&](const Alert& a) {
    alerts.push_back(a);
  });
  return alerts;
}

}  // namespace weir::archive
