#pragma once

#include <functional>
#include <span>

#include "weir/archive/results.h"
#include "weir/archive/trace.h"

namespace weir::archive {

class Sheet;

enum class Format : uint8_t { table, csv, json };

// One JSON object each. Keys are EVE's where it has one.
void write_json(JsonWriter& json, const event::FlowRecord& record);
void write_json(JsonWriter& json, const Alert& alert);
void write_json(JsonWriter& json, const Trace& trace);

/// Prints one kind of row as a table, CSV or JSON lines. Call a begin function, the rows, then finish().
class Printer {
 public:
  using Output = std::function<void(std::string_view text)>;

  Printer(Format format, Output output);
  ~Printer();

  void begin_flows();
  void print(const event::FlowRecord& record);

  void begin_alerts();
  void print(const Alert& alert);

  /// With `with_message`, each group ends in the message of its rule.
  void begin_groups(Table table, std::span<const Key> keys, bool with_message = false);
  void print(const Group& group, std::string_view message = {});

  void finish();

 private:
  std::unique_ptr<Sheet> sheet_;
  std::vector<Key> keys_;
  bool with_traffic_ = false;
  bool with_message_ = false;
};

std::string format_tree(const Trace& trace);
std::string format_dot(const Trace& trace);
std::string format_explanation(const Explanation& explanation);

/// A Printer::Output that throws Error if the text cannot be written.
void write_to_stdout(std::string_view text);

}  // namespace weir::archive
