#pragma once

#include "session.h"
#include "shared.h"
#include "weir/flow/tracker.h"

namespace weir::engine {

/// Turns what a worker finds into events for its sink.
class Reporter {
 public:
  Reporter(Engine::State& engine, event::Sink& sink, Budget& windows);

  /// The frame at hand, or null, and the outermost packet in it.
  void set_frame(const Frame* frame, const decode::Packet* outermost) {
    frame_ = frame;
    outermost_ = outermost;
    frame_saved_ = false;
  }

  /// While it lives, events belong to no frame.
  class WithoutFrame {
   public:
    explicit WithoutFrame(Reporter& reporter)
        : reporter_(reporter),
          frame_(std::exchange(reporter.frame_, nullptr)),
          saved_(reporter.frame_saved_) {}
    ~WithoutFrame() {
      reporter_.frame_ = frame_;
      reporter_.frame_saved_ = saved_;
    }

   private:
    Reporter& reporter_;
    const Frame* frame_;
    bool saved_;
  };

  void alert(const detect::Finding& finding);
  void flow_ended(const flow::Flow& flow, flow::Ending ending, Timestamp now);
  void record(const detect::Subject& subject, std::string_view type, const app::Transaction* transaction,
              event::Members members);
  /// `type` and `layer` as in EVE; `layer` may be empty.
  void anomaly(const detect::Subject& subject, std::string_view type, std::string_view event,
               std::string_view layer = {}, const app::Transaction* transaction = nullptr);
  void drop(const detect::Subject& subject, std::string_view reason);

  /// Saves the packet's frame if a tag or an earlier alert asks for it, and otherwise keeps it for a while.
  void offer_frame(const detect::Subject& subject) {
    if (saves_frames_) [[unlikely]]
      save_or_keep_frame(subject);
  }

 private:
  event::Origin origin_of(const detect::Subject& subject) const;
  void write_alert_members(const detect::Finding& finding, app::Transaction* guess, JsonWriter& json) const;
  void save_frames_around(const detect::Finding& finding, const event::Origin& origin);
  void save_or_keep_frame(const detect::Subject& subject);
  FrameHistory& history_of(const flow::Flow& flow);

  Engine::State& engine_;
  event::Sink& sink_;
  Budget& windows_;
  const bool logs_anomalies_;
  const bool logs_drops_;
  const bool saves_frames_;
  const Frame* frame_ = nullptr;
  const decode::Packet* outermost_ = nullptr;
  bool frame_saved_ = false;
};

}  // namespace weir::engine
