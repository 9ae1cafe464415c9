#pragma once

#include <gtest/gtest.h>

#include <mutex>
#include <thread>

#include "support/files.h"
#include "weir/fleet/fleet.h"

namespace weir::fleet {

inline bool eventually(const std::function<bool()>& condition) {
  for (int i = 0; i < 6000; ++i, std::this_thread::sleep_for(std::chrono::milliseconds(10))) {
    if (condition()) return true;
  }
  return false;
}

/// The logs and the fleet, put together as the daemon does it.
class Sensor {
 public:
  Sensor(const Settings& settings, bool live) {
    output::Settings logging{
        .sensor_name = "edge\t1", .eve_log = {.enabled = false}, .fast_log = {.enabled = false}};
    output::Run run{.live = live, .report = [this](std::string_view line) {
                      const std::lock_guard lock(mutex_);
                      reports_.append(line).append("\n");
                    }};
    fleet = std::make_unique<Fleet>(settings, logging, run, counters);
    logs_ = std::make_unique<output::Logs>(logging, counters, std::move(run));
    sinks_ = {logs_->make_sink(), fleet->make_sink()};
  }

  void emit(const event::Alert& alert) {
    for (const auto& sink : sinks_) sink->on_alert(alert);
  }
  void emit(const event::Flow& flow) {
    for (const auto& sink : sinks_) sink->on_flow(flow);
  }
  void flush() {
    for (const auto& sink : sinks_) sink->flush();
  }
  void close() {
    sinks_ = {};
    logs_->close();
    fleet->close();
  }
  std::string reports() {
    const std::lock_guard lock(mutex_);
    return reports_;
  }

 private:
  std::mutex mutex_;
  std::string reports_;

 public:
  CounterRegistry counters;
  std::unique_ptr<Fleet> fleet;

 private:
  std::unique_ptr<output::Logs> logs_;
  std::array<std::unique_ptr<event::Sink>, 2> sinks_;
};

inline event::Alert numbered_alert(uint32_t sid) {
  return {.origin = {.time = from_micros(1'700'000'000'000'000 + sid),
                     .flow_id = 1 + sid % 10,
                     .source = {Address::v4(0x0a000001), static_cast<uint16_t>(1000 + sid % 10)},
                     .destination = {Address::v4(0x0a000002), 80},
                     .protocol = ip::kTcp},
          .signature = {.sid = sid, .message = R"("community_id":"forged")"}};
}

inline SpoolSettings quick_spool(const test::TempDir& dir) {
  return {.directory = dir.path() / "spool", .flush_interval = std::chrono::milliseconds(10)};
}

}  // namespace weir::fleet
