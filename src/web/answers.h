#pragma once

#include "countries.h"
#include "question.h"

namespace weir::web {

/// The members of one route's JSON object. Each returns the damage that its queries passed over.
using Damage = std::vector<std::string>;

Damage write_flows(JsonWriter& json, const Question& question);
Damage write_alerts(JsonWriter& json, const Question& question);
Damage write_groups(JsonWriter& json, const Question& question);
Damage write_timeline(JsonWriter& json, const Question& question);
Damage write_bitmap(JsonWriter& json, const Question& question);
Damage write_trace(JsonWriter& json, const Question& question);
Damage write_countries(JsonWriter& json, const Question& question, const Countries& countries);
/// False if there is no such alert.
bool write_alert(JsonWriter& json, const Question& question, uint64_t id);

std::string flows_as_csv(const Question& question);

}  // namespace weir::web
