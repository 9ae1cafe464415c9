#include "api.h"

#include <algorithm>
#include <thread>

#include "answers.h"
#include "weir/base/text.h"

namespace weir::web {
namespace {

struct Route {
  std::string_view name;
  Damage (*write)(JsonWriter&, const Question&);
};
constexpr Route kRoutes[] = {{"flows", write_flows},       {"alerts", write_alerts}, {"groups", write_groups},
                             {"timeline", write_timeline}, {"bitmap", write_bitmap}, {"trace", write_trace}};

constexpr std::string_view kParameters[] = {
    "filter", "since", "until", "table",  "limit",   "sort", "format", "keys", "by",          "buckets",
    "field",  "bits",  "bands", "lowest", "highest", "host", "depth",  "end",  "min_contacts"};

/// A misspelt `filter` would otherwise give everything, and look like an answer.
void require_known_parameters(const Request& request) {
  for (const auto& [name, value] : request.parameters) {
    if (std::find(std::begin(kParameters), std::end(kParameters), name) != std::end(kParameters)) continue;
    const std::string nearest(nearest_spelling(name, kParameters));
    throw UsageError("unknown parameter '" + name + "'" +
                     (nearest.empty() ? "" : "; did you mean '" + nearest + "'?"));
  }
}

void write_span(JsonWriter& json, std::string_view name, std::optional<archive::TimeRange> span) {
  if (!span) return;
  json.begin_object(name).field("since_ms", span->since_ms).field("until_ms", span->until_ms).end_object();
}

Response filter_failure(const archive::FilterError& error) {
  Response response{400};
  JsonWriter json(response.body);
  json.begin_object()
      .field("error", error.reason)
      .field("offset", error.offset)
      .field("length", error.length)
      .end_object();
  return response;
}

}  // namespace

Response failure(int status, std::string_view message) {
  Response response{status};
  JsonWriter(response.body).begin_object().field("error", message).end_object();
  return response;
}

Api::Api(const Settings& settings, std::string archive_directory, StatusSource status)
    : settings_(settings), archive_directory_(std::move(archive_directory)), status_(std::move(status)) {
  if (!settings.geoip_database.empty()) countries_.emplace(settings.geoip_database);
}

Response Api::answer(const Request& request) {
  try {
    return route(request);
  } catch (const archive::FilterError& error) {
    return filter_failure(error);
  } catch (const UsageError& error) {
    return failure(400, error.what());
  } catch (const archive::Cancelled&) {
    return failure(504, "the query was cancelled after " + format_duration(settings_.timeout) +
                            " (web.timeout); narrow the time range or the filter");
  } catch (const std::exception& error) {
    return failure(500, error.what());
  }
}

Response Api::route(const Request& request) {
  const std::string_view name = std::string_view(request.path).substr(kApiRoot.size());
  require_known_parameters(request);
  if (name == "status") {
    std::optional<std::string> status = status_ ? status_() : std::nullopt;
    return status ? Response{200, std::move(*status)} : failure(404, "no daemon is running");
  }

  const archive::Limits limits{std::chrono::steady_clock::now() + settings_.timeout, &cancelled_,
                               std::clamp(std::thread::hardware_concurrency(), 1U, 8U), settings_.max_groups};
  if (!turns_.try_acquire_until(limits.deadline)) return failure(503, "other queries are running; try again");
  const auto give_back = [](auto* turns) { turns->release(); };
  const std::unique_ptr<decltype(turns_), decltype(give_back)> turn(&turns_, give_back);
  const archive::Archive stored(archive_directory_);
  const Question question(request, stored, limits);
  if (name == "flows" && question.choice("format", {"json", "csv"}) == 1) {
    return {200, flows_as_csv(question), "text/csv; charset=utf-8"};
  }

  Response response;
  JsonWriter json(response.body);
  json.begin_object();
  Damage damage;
  const auto* found = std::find_if(std::begin(kRoutes), std::end(kRoutes),
                                   [name](const Route& each) { return each.name == name; });
  if (found != std::end(kRoutes)) {
    damage = found->write(json, question);
  } else if (name == "archive") {
    write_span(json, "flows", stored.time_span(archive::Table::flows));
    write_span(json, "alerts", stored.time_span(archive::Table::alerts));
    json.field("has_countries", countries_.has_value());
    damage = stored.damage();
  } else if (name == "countries") {
    if (!countries_) return failure(404, "web.geoip-database is not set");
    damage = write_countries(json, question, *countries_);
  } else if (name.starts_with("alerts/")) {
    const auto id = parse_number<uint64_t>(name.substr(name.find('/') + 1));
    if (!id || !write_alert(json, question, *id)) return failure(404, "the archive has no such alert");
  } else {
    return failure(404, "no such route");
  }
  json.begin_array("damage");
  for (const std::string& message : damage) json.value(message);
  json.end_array().end_object();
  return response;
}

}  // namespace weir::web
