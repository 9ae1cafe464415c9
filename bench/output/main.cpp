// The CPU time that one worker spends on each kind of record, written to /dev/null.
#include <fmt/core.h>

#include <ctime>

#include "weir/output/logs.h"

namespace weir {
namespace {

constexpr uint32_t kRecords = 500'000;

event::Origin origin_number(uint32_t n) {
  return {.time = from_micros(1'700'000'000'000'000 + int64_t{n} * 977),
          .flow_id = uint64_t{n} * 9'007'199'253 + 1,
          .frame_number = n + 1,
          .source = {Address::v4(0x0a000000 + n * 31), static_cast<uint16_t>(32768 | n)},
          .destination = {Address::v4(n * 2'654'435'761U), 443},
          .protocol = ip::kTcp,
          .app_protocol = "http"};
}

PerDirection<event::Traffic> traffic_number(uint32_t n) {
  return {{{{n % 50, n % 9000, 0, 0x1b}, {n % 70, n % 90000, 0, 0x1b}}}};
}

void emit_flow(event::Sink& sink, uint32_t n) {
  const event::Origin origin = origin_number(n);
  sink.on_flow({origin, origin.time - std::chrono::seconds(9), origin.time, traffic_number(n), "closed",
                "timeout", "closed"});
}

void emit_http(event::Sink& sink, uint32_t n) {
  const auto members = [n](JsonWriter& json) {
    json.begin_object("http")
        .field("hostname", "www.example.com")
        .field("url", "/articles/2024/05/index.html?page=2");
    json.field("http_user_agent", "Mozilla/5.0 (X11; Linux x86_64; rv:125.0) Gecko/20100101 Firefox/125.0");
    json.field("http_content_type", "text/html").field("http_method", "GET").field("protocol", "HTTP/1.1");
    json.field("status", 200).field("length", n).end_object();
  };
  sink.on_record({origin_number(n), "http", 0, members});
}

void emit_alert(event::Sink& sink, uint32_t n) {
  sink.on_alert(
      {.origin = origin_number(n),
       .signature = {.sid = 2'000'000 + n % 1000,
                     .message = "EXAMPLE Suspicious executable download from a bare address",
                     .category = "A Network Trojan was detected",
                     .metadata = "created_at 2010_07_30, signature_severity Major, updated_at 2019_07_26"},
       .direction = Direction::to_server,
       .traffic = traffic_number(n)});
}

double nanoseconds_each(void (*emit)(event::Sink&, uint32_t), bool community_id) {
  CounterRegistry counters;
  output::Logs logs({.eve_log = {.filename = "/dev/null"},
                     .fast_log = {.filename = "/dev/null"},
                     .eve = {.community_id = community_id}},
                    counters, {});
  const auto sink = logs.make_sink();
  const std::clock_t start = std::clock();
  for (uint32_t n = 0; n < kRecords; ++n) emit(*sink, n);
  return static_cast<double>(std::clock() - start) * 1e9 / CLOCKS_PER_SEC / kRecords;
}

}  // namespace
}  // namespace weir

int main() {
  using namespace weir;
  fmt::print("| record | ns | million a second | ns without the Community ID |\n|---|--:|--:|--:|\n");
  for (const auto& [name, emit] :
       {std::pair("flow", &emit_flow), {"http", &emit_http}, {"alert, with fast.log", &emit_alert}}) {
    const double each = nanoseconds_each(emit, true);
    fmt::print("| {} | {:.0f} | {:.1f} | {:.0f} |\n", name, each, 1000 / each, nanoseconds_each(emit, false));
  }
}
