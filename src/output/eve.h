#pragma once

#include <span>
#include <string>
#include <vector>

#include "community_id.h"
#include "weir/base/counters.h"
#include "weir/output/settings.h"

namespace weir::output {

/// Appends EVE records to a string, one line each. For one thread.
class EveEncoder {
 public:
  EveEncoder(const EveSettings& settings, std::string_view sensor_name,
             std::span<const std::string> interfaces);

  void append(std::string& out, const event::Alert& alert);
  void append(std::string& out, const event::Flow& flow);
  void append(std::string& out, const event::Record& record);
  /// A record without addresses; `members` fill the object named `type`.
  void append(std::string& out, Timestamp time, std::string_view type, event::Members members) const;

 private:
  JsonWriter begin(std::string& out, const event::Origin& origin, std::string_view type);
  void write_signature(JsonWriter& json, const event::Alert& alert);
  void write_metadata(JsonWriter& json, std::string_view metadata);
  void write_payload(JsonWriter& json, const event::Alert& alert) const;

  EveSettings settings_;
  std::vector<std::string> interfaces_;  ///< each as a JSON member
  std::string ending_;
  CommunityIds community_ids_;
  std::vector<std::pair<std::string_view, std::string_view>> metadata_;
};

/// Writes each reading as a member, in objects nested by the dots of its name.
void write_nested(JsonWriter& json, std::span<const CounterReading> readings);

}  // namespace weir::output
