#include "weir/detect/flow_state.h"

#include <algorithm>

#include "windows.h"

namespace weir::detect {

const FlowVariables::Variable* FlowVariables::find(Kind kind, std::string_view name) const {
  for (const Variable& variable : variables_) {
    if (variable.kind == kind && variable.name == name) return &variable;
  }
  return nullptr;
}

FlowVariables::Variable& FlowVariables::put(Kind kind, std::string_view name) {
  if (const Variable* found = find(kind, name)) return variables_[found - variables_.data()];
  if (kind == Kind::bit) summary_ |= summary_of(name);
  return variables_.emplace_back(Variable{.kind = kind, .name = std::string(name)});
}

void FlowVariables::erase(Kind kind, std::string_view name) {
  std::erase_if(variables_,
                [&](const Variable& variable) { return variable.kind == kind && variable.name == name; });
}

uint64_t FlowVariables::summary_of(std::string_view name) {
  const size_t hash = std::hash<std::string_view>{}(name);
  return uint64_t{1} << (hash & 63) | uint64_t{1} << (hash >> 6 & 63);
}

void FlowVariables::write(JsonWriter& json) const {
  if (variables_.empty()) return;
  const auto any_of = [this](Kind kind) {
    return std::any_of(variables_.begin(), variables_.end(),
                       [kind](const Variable& variable) { return variable.kind == kind; });
  };
  json.begin_object("metadata");
  if (any_of(Kind::bit)) {
    json.begin_array("flowbits");
    for (const Variable& variable : variables_) {
      if (variable.kind == Kind::bit) json.value(variable.name);
    }
    json.end_array();
  }
  if (any_of(Kind::number)) {
    json.begin_object("flowints");
    for (const Variable& variable : variables_) {
      if (variable.kind == Kind::number) json.escaped_key(variable.name).value(variable.number);
    }
    json.end_object();
  }
  if (any_of(Kind::text)) {
    json.begin_array("flowvars");
    for (const Variable& variable : variables_) {
      if (variable.kind == Kind::text)
        json.begin_object().escaped_key(variable.name).value(variable.text).end_object();
    }
    json.end_array();
  }
  json.end_object();
}

size_t FlowVariables::memory() const {
  size_t bytes = variables_.capacity() * sizeof(Variable);
  for (const Variable& variable : variables_) bytes += variable.name.size() + variable.text.size();
  return bytes;
}

FlowState::FlowState(Budget& budget) : charge(budget) {}
FlowState::~FlowState() = default;

void FlowState::close(Direction direction) { streams[direction].reset(); }

void FlowState::reverse() {
  generation = {};
  std::swap(streams.items[0], streams.items[1]);
  for (const auto& stream : streams.items) {
    if (stream) stream->generation = 0;
  }
}

}  // namespace weir::detect
