#pragma once

#include <gmock/gmock.h>

#include "recorder.h"
#include "samples.h"

namespace weir::test {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

/// One worker's application layer.
struct Sensor {
  explicit Sensor(const app::Settings& settings = {})
      : context(settings, {}, budget, counters, [](std::string_view) { return true; }) {}

  CounterRegistry counters;
  Budget budget{counters, "app", kGiB};
  app::Context context;
};

struct TalkOptions {
  uint16_t port = 8000;
  size_t cut = 0;  ///< the size of each segment; zero sends each turn whole
  bool udp = false;
  bool midstream = false;
  app::Settings settings;
  Sensor* sensor = nullptr;  ///< null for one of its own
};

/// A flow, told turn by turn.
class Talk : public Recorder {
 public:
  explicit Talk(const TalkOptions& options = {});
  ~Talk() override;

  Talk& client(std::string_view text) { return send(Direction::to_server, text); }
  Talk& server(std::string_view text) { return send(Direction::to_client, text); }
  Talk& lose(Direction direction, uint64_t size);
  Talk& end();

  std::string_view protocol() const { return app::protocols()[conversation.protocol()].name; }
  /// What a JSON pointer finds in each record of a type, as text; "-" where it finds nothing.
  Values logged(const std::string& type, const std::string& pointer);

 private:
  Talk& send(Direction direction, std::string_view text);

  TalkOptions options_;
  std::unique_ptr<Sensor> own_sensor_;

 public:
  Sensor& sensor;
  app::Conversation conversation;
  bool reversed = false;
};

/// Runs `story` with its turns whole and in segments of several sizes, passively and inline.
void however_cut(FunctionRef<void(Talk&)> story, TalkOptions options = {});

}  // namespace weir::test
