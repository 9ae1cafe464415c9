#include "sensor.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <random>

#include "weir/base/settings.h"
#include "weir/detect/database.h"

namespace weir::test {
namespace {

std::string json_of(event::Members members) {
  std::string text;
  JsonWriter json(text);
  if (members) members(json);
  return text;
}

}  // namespace

Sensor::Sensor(std::string_view rules, const std::vector<std::string>& settings) {
  SettingTable table;
  settings_.declare(table);
  table.flag("inline", settings_.is_inline, "");
  table.flag("live", settings_.is_live, "");
  for (const std::string_view setting : settings) {
    const size_t equals = setting.find('=');
    table.set(setting.substr(0, equals),
              equals == std::string_view::npos ? "true" : setting.substr(equals + 1));
  }
  engine_ = std::make_unique<engine::Engine>(settings_, 1, compile(rules), counters);
  worker_ = std::make_unique<engine::Worker>(*engine_, static_cast<event::Sink&>(*this));
}

std::shared_ptr<const detect::Database> Sensor::compile(std::string_view rules) const {
  rules::RuleSet set = rules::load_text(rules, settings_.rules, engine::vocabulary());
  for (const rules::Diagnostic& diagnostic : set.diagnostics) {
    EXPECT_NE(diagnostic.level, rules::Diagnostic::Level::skipped) << diagnostic.message << "\n"
                                                                   << diagnostic.text;
  }
  return detect::compile(std::move(set), settings_.detect, settings_.match);
}

Sensor& Sensor::feed(const Traffic& traffic) {
  while (verdicts.size() < traffic.frames().size())
    verdicts.push_back(worker_->process(traffic.frames()[verdicts.size()]));
  return *this;
}

Sids Sensor::run(const Traffic& traffic) {
  feed(traffic).worker_->finish();
  return sids();
}

void Sensor::reload(std::string_view rules) { engine_->reload(compile(rules)); }

Sids Sensor::sids() const {
  Sids sids;
  for (const SeenAlert& alert : alerts) sids.push_back(alert.sid);
  return sids;
}

void Sensor::on_alert(const event::Alert& alert) {
  const event::Evidence& evidence = alert.evidence;
  alerts.push_back(
      {alert.signature.sid, alert.origin.frame_number, alert.blocked, std::string(evidence.buffer),
       std::string(
           as_text(evidence.bytes).substr(evidence.match_start, evidence.match_end - evidence.match_start)),
       evidence.offset + evidence.match_start, evidence.inflated, json_of(alert.members)});
}

void Sensor::on_record(const event::Record& record) {
  records.push_back(std::string(record.type) + " " + json_of(record.members));
}

std::string rule(std::string_view protocol, std::string_view options, uint32_t sid, std::string_view action) {
  return fmt::format("{} {} any any -> any any ({} sid:{};)\n", action, protocol, options, sid);
}

std::string http_get(std::string_view target, std::string_view headers) {
  return fmt::format("GET {} HTTP/1.1\r\nHost: www.example\r\n{}\r\n", target, headers);
}

std::string http_response(std::string_view body, std::string_view headers) {
  return fmt::format("HTTP/1.1 200 OK\r\n{}Content-Length: {}\r\n\r\n{}", headers, body.size(), body);
}

std::string gzip_response(std::string_view page) {
  return http_response(gzip(page), "Content-Encoding: gzip\r\n");
}

std::string prose(size_t size, uint32_t seed) {
  std::minstd_rand random(seed);
  std::string text;
  while (text.size() < size) {
    if (text.size() > 100 && random() % 2 == 0) {
      text += text.substr(text.size() - 50 - random() % std::min<size_t>(text.size() - 50, 9000),
                          3 + random() % 40);
    } else {
      for (size_t length = 2 + random() % 6; length != 0; --length)
        text += static_cast<char>('a' + random() % 26);
      text += ' ';
    }
  }
  text.resize(size);
  return text;
}

}  // namespace weir::test
