#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "weir/app/conversation.h"

namespace weir::test {

/// Listens as the detector would, and notes each breach of what transaction.h promises.
class Recorder : public app::Listener {
 public:
  using Values = std::vector<std::string>;

  void on_progress(app::Transaction& transaction, Direction direction) override {
    const Key key{transaction.id, direction};
    const app::Stage before = std::exchange(stages_[key], transaction.stage[direction]);
    if (transaction.stage[direction] <= before) breaches.emplace_back("a stage did not grow");
    const auto all = app::protocols()[transaction.protocol].fields;
    for (size_t index = 0; index < all.size(); ++index) {
      const app::Field& field = all[index];
      if (field.kind == app::Field::Kind::body || field.ready[direction] > transaction.stage[direction])
        continue;
      Values values;
      transaction.read(index, direction, [&](Bytes value) {
        const bool is_number = field.kind == app::Field::Kind::number;
        values.push_back(is_number ? std::to_string(load_be<uint64_t>(value.data()))
                                   : std::string(as_text(value)));
      });
      Values& known = fields_[{transaction.id, direction, field.name}];
      // A response's file is named early only if a body is declared.
      const bool may_change = transaction.revised[direction] || field.name == "file.name";
      if (field.ready[direction] <= before && known != values && !may_change) {
        breaches.push_back(std::string(field.name) + " changed after it was ready");
      }
      known = values;
    }
    describe(transaction);
  }

  void describe(app::Transaction& transaction) {
    described.clear();
    JsonWriter json(described);
    transaction.describe(json.begin_object());
    json.end_object();
  }

  void on_body(app::Transaction& transaction, Direction direction, const app::BodyPiece& piece) override {
    const app::Field& field = app::protocols()[transaction.protocol].fields[piece.field];
    if (transaction.stage[direction] < field.ready[direction]) breaches.emplace_back("a body came early");
    if (transaction.stage[direction] == app::kComplete) breaches.emplace_back("a body came after the end");
    if (piece.inflated != nullptr &&
        piece.inflated->text.size() - piece.inflated->fresh != piece.fresh.size()) {
      breaches.emplace_back("tokens do not belong to their piece");
    }
    Values& bodies = bodies_[{direction, field.name}];
    const FieldKey key{transaction.id, direction, field.name};
    if (!open_bodies_.contains(key)) {
      if (piece.offset != 0) breaches.emplace_back("a body did not start at zero");
      bodies.emplace_back();
    }
    uint64_t& expected = open_bodies_[key];
    if (piece.offset < expected) breaches.emplace_back("a body went backwards");
    if (piece.offset > expected) bodies.back() += "<" + std::to_string(piece.offset - expected) + " lost>";
    bodies.back() += as_text(piece.fresh);
    if (bodies.back().size() > 2 * kKeptOfBody) bodies.back().erase(0, bodies.back().size() - kKeptOfBody);
    body_bytes += piece.fresh.size();
    expected = piece.offset + piece.fresh.size();
    if (piece.last) open_bodies_.erase(key);
  }

  void on_record(std::string_view type, const app::Transaction* /*transaction*/, Direction /*direction*/,
                 FunctionRef<void(JsonWriter&)> members) override {
    JsonWriter json(records[std::string(type)].emplace_back());
    members(json.begin_object());
    json.end_object();
  }

  void on_anomaly(std::string_view name, app::Transaction* transaction, Direction /*direction*/) override {
    anomalies.emplace(name);
    if (transaction != nullptr) describe(*transaction);
    if (transaction == nullptr || name.starts_with("applayer_")) return;
    const auto listed = app::protocols()[transaction->protocol].anomalies;
    if (std::find(listed.begin(), listed.end(), name) == listed.end())
      breaches.push_back(std::string(name) + " is not listed");
  }

  /// After the flow has ended.
  void check_all_ended() {
    if (!open_bodies_.empty()) breaches.emplace_back("a body never ended");
    for (const auto& [key, stage] : stages_) {
      if (stage != app::kComplete) breaches.emplace_back("a transaction never completed");
    }
  }

  /// A field's values in every transaction, in order.
  Values values(std::string_view name, Direction direction) const {
    Values all;
    for (const auto& [key, each] : fields_) {
      if (std::get<1>(key) == direction && std::get<2>(key) == name)
        all.insert(all.end(), each.begin(), each.end());
    }
    return all;
  }
  Values asked(std::string_view name) const { return values(name, Direction::to_server); }
  Values answered(std::string_view name) const { return values(name, Direction::to_client); }
  Values uploads(std::string_view name = "file.data") { return bodies_[{Direction::to_server, name}]; }
  Values downloads() { return bodies_[{Direction::to_client, "file.data"}]; }

  std::map<std::string, Values> records;
  std::set<std::string> anomalies;
  std::string described;  ///< the latest transaction, as an alert would show it
  uint64_t body_bytes = 0;
  Values breaches;

 private:
  /// Of a longer body, only the end is kept.
  static constexpr size_t kKeptOfBody = kMiB;
  using Key = std::pair<uint64_t, Direction>;
  using FieldKey = std::tuple<uint64_t, Direction, std::string_view>;

  std::map<Key, app::Stage> stages_;
  std::map<FieldKey, Values> fields_;
  std::map<FieldKey, uint64_t> open_bodies_;
  std::map<std::pair<Direction, std::string_view>, Values> bodies_;
};

}  // namespace weir::test
