#pragma once

#include <memory>
#include <string>
#include <vector>

#include "weir/base/budget.h"
#include "weir/base/direction.h"
#include "weir/base/json.h"
#include "weir/base/time.h"

namespace weir::detect {

/// A flow's flowbits, flowints and flowvars. They are kept by name, so they outlive a reload.
class FlowVariables {
 public:
  enum class Kind : uint8_t { bit, number, text };
  struct Variable {
    Kind kind = Kind::bit;
    uint32_t number = 0;
    std::string name;
    std::string text;
  };

  const Variable* find(Kind kind, std::string_view name) const;
  /// The variable, made if it is new.
  Variable& put(Kind kind, std::string_view name);
  void erase(Kind kind, std::string_view name);

  /// Has summary_of(name) for every flowbit that is set, so that most readers are turned away with one AND.
  uint64_t summary() const { return summary_; }
  static uint64_t summary_of(std::string_view name);

  /// EVE's "metadata" member; nothing if there are no variables.
  void write(JsonWriter& json) const;
  size_t memory() const;

 private:
  std::vector<Variable> variables_;
  uint64_t summary_ = 0;
};

/// Where the constant parts of a flow's header fall in a HeaderIndex.
struct HeaderClass {
  std::array<uint32_t, 4> rows{};
  uint8_t audience = 0;  ///< which literal sets it is scanned with
};

struct StreamState;

/// What the detector keeps for one flow.
struct FlowState {
  enum class Action : uint8_t { inspect, pass, drop, bypass };

  explicit FlowState(Budget& budget);
  ~FlowState();

  /// Follows the swap of client and server.
  void reverse();
  /// Frees the window of a stream that has nothing more for payload rules.
  void close(Direction direction);

  Action action = Action::inspect;
  bool alerted = false;
  bool gave_up = false;               ///< a limit was reported for this flow already
  PerDirection<uint32_t> generation;  ///< of the database that `header` belongs to
  PerDirection<HeaderClass> header;
  FlowVariables variables;
  PerDirection<std::unique_ptr<StreamState>> streams;
  Charge charge;         ///< for `variables`
  uint32_t trimmed = 0;  ///< bytes that its windows lost while it was idle; the reader resets it
};

}  // namespace weir::detect
