#pragma once

#include <string>
#include <vector>

#include "weir/engine/engine.h"

// `weir rules explain`: replays a capture past one rule and says why it did or did not fire.
namespace weir::cli {

struct Question {
  engine::Settings settings;
  std::vector<std::string> captures;
  std::string filter;  ///< BPF
  std::optional<uint32_t> gid;
  uint32_t sid = 0;
  size_t flows = 3;  ///< how many of the nearest to show
};

/// One of a rule's conditions, in one flow.
struct Clause {
  enum class Result : uint8_t { passed, failed, not_reached };

  Result result = Result::not_reached;
  std::string text;   ///< in the rule's words
  std::string seen;   ///< what the traffic had there
  std::string bytes;  ///< of the buffer, about where a failed step looked
  uint64_t bytes_offset = 0;
};

struct NearFlow {
  std::string name;  ///< protocols and ends
  uint64_t frame = 0;
  Timestamp time;
  std::string outcome;
  std::vector<Clause> clauses;
};

struct Cause {
  std::string_view kind;  ///< for programs: "home_net", "checksums", "handshake", "threshold"...
  std::string text;
};

struct Explanation {
  uint32_t gid = 1;
  uint32_t sid = 0;
  std::string file;
  uint32_t line = 0;
  std::string message;
  bool is_loaded = true;
  uint64_t frames = 0;
  uint64_t matches = 0;
  uint64_t alerts = 0;
  std::vector<NearFlow> flows;  ///< the nearest first
  std::vector<Cause> causes;
};

/// Throws Error if no rule has the sid, or a file cannot be read.
Explanation explain(const Question& question);

std::string explanation_text(const Explanation& explanation);
std::string explanation_json(const Explanation& explanation);

}  // namespace weir::cli
