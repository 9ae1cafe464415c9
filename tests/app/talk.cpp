#include "talk.h"

#include <nlohmann/json.hpp>

namespace weir::test {

Talk::Talk(const TalkOptions& options)
    : options_(options),
      own_sensor_(options.sensor == nullptr ? std::make_unique<Sensor>(options.settings) : nullptr),
      sensor(options.sensor == nullptr ? *own_sensor_ : *options.sensor),
      conversation(sensor.context, {endpoint("10.0.0.1:40000"),
                                    {address("10.0.0.2"), options.port},
                                    options.udp ? ip::kUdp : ip::kTcp,
                                    options.midstream}) {}

Talk::~Talk() {
  end();
  check_all_ended();
  EXPECT_THAT(breaches, IsEmpty());
  for (const auto& [type, lines] : records) {
    for (const std::string& line : lines) EXPECT_TRUE(nlohmann::json::accept(line)) << line;
  }
}

Talk& Talk::send(Direction direction, std::string_view text) {
  while (!text.empty()) {
    // A copy of its own, so that a sanitizer sees any use of it later.
    const std::string segment(text.substr(0, options_.cut == 0 ? text.size() : options_.cut));
    text.remove_prefix(segment.size());
    reversed ^= conversation.identify(reversed ? opposite(direction) : direction, as_bytes(segment));
    conversation.feed(reversed ? opposite(direction) : direction, as_bytes(segment), 0, *this);
  }
  return *this;
}

Talk& Talk::lose(Direction direction, uint64_t size) {
  conversation.feed(direction, {}, size, *this);
  return *this;
}

Talk& Talk::end() {
  conversation.finish(*this);
  return *this;
}

Recorder::Values Talk::logged(const std::string& type, const std::string& pointer) {
  Values found;
  const nlohmann::json::json_pointer path(pointer);
  for (const std::string& line : records[type]) {
    const auto record = nlohmann::json::parse(line);
    const nlohmann::json value = record.contains(path) ? record[path] : "-";
    found.push_back(value.is_string() ? value.get<std::string>() : value.dump());
  }
  return found;
}

void however_cut(FunctionRef<void(Talk&)> story, TalkOptions options) {
  for (const bool is_inline : {false, true}) {
    options.settings.is_inline = is_inline;
    Sensor sensor(options.settings);
    options.sensor = &sensor;
    for (const size_t cut : {0, 1, 2, 3, 7, 100}) {
      SCOPED_TRACE("segments of " + std::to_string(cut) + (is_inline ? ", inline" : ""));
      options.cut = cut;
      {
        Talk talk(options);
        story(talk);
      }
      EXPECT_EQ(sensor.budget.used(), 0U);
      if (::testing::Test::HasFailure()) return;
    }
  }
}

}  // namespace weir::test
