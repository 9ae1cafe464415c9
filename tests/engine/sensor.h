#pragma once

#include <string>
#include <vector>

#include "support/traffic.h"
#include "weir/engine/engine.h"

namespace weir::test {

/// One worker with rules given as text, and what it reported.
class Sensor : private event::Sink {
 public:
  struct SeenAlert {
    uint32_t sid = 0;
    uint64_t frame = 0;
    bool blocked = false;
    std::string buffer;
    std::string matched;  ///< the evidence's own match
    uint64_t offset = 0;  ///< of that, in its buffer
    bool inflated = false;
    std::string members;
  };

  /// Each of `settings` is "key=value", or "inline". A rule that does not load fails the test.
  explicit Sensor(std::string_view rules, const std::vector<std::string>& settings = {});

  /// Gives the worker the frames that it has not had yet.
  Sensor& feed(const Traffic& traffic);
  /// feed(), then the end of the capture. Returns sids().
  std::vector<uint32_t> run(const Traffic& traffic);
  void reload(std::string_view rules);
  std::vector<uint32_t> sids() const;
  engine::Worker& worker() { return *worker_; }

  CounterRegistry counters;
  std::vector<SeenAlert> alerts;
  std::vector<Verdict> verdicts;
  std::vector<std::string> records;  ///< "TYPE MEMBERS"
  std::vector<uint64_t> saved_frames;

 private:
  std::shared_ptr<const detect::Database> compile(std::string_view rules) const;
  void on_alert(const event::Alert& alert) override;
  void on_record(const event::Record& record) override;
  void on_tagged_frame(const event::Origin& /*origin*/, const Frame& frame) override {
    saved_frames.push_back(frame.number);
  }
  bool wants(std::string_view /*type*/) const override { return true; }

  engine::Settings settings_;
  std::unique_ptr<engine::Engine> engine_;
  std::unique_ptr<engine::Worker> worker_;
};

using Sids = std::vector<uint32_t>;

/// "alert PROTOCOL any any -> any any (OPTIONS sid:SID;)", with a line end.
std::string rule(std::string_view protocol, std::string_view options, uint32_t sid = 1,
                 std::string_view action = "alert");
std::string http_get(std::string_view target = "/", std::string_view headers = {});
std::string http_response(std::string_view body, std::string_view headers = {});
std::string gzip_response(std::string_view page);
/// Text that compresses as pages do, and has only lower-case letters and spaces.
std::string prose(size_t size, uint32_t seed = 1);

}  // namespace weir::test
