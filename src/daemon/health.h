#pragma once

#include <map>
#include <string>
#include <vector>

#include "weir/base/counters.h"
#include "weir/base/time.h"

namespace weir::daemon {

/// A reason to think that weir does not see what its operator believes it sees.
struct Blindness {
  std::string kind;  ///< "no_packets"; the gauge health.KIND is 1 while it lasts
  std::string message;
};

/// Judges the counters' growth from one look to the next.
class Health {
 public:
  struct Changes {
    std::vector<Blindness> begun;
    std::vector<std::string> ended;  ///< kinds
  };

  Health(CounterRegistry& counters, bool is_live);

  /// A blindness that comes and goes is reported once in ten minutes.
  Changes look(Timestamp now);
  std::vector<Blindness> current() const;

 private:
  struct State {
    Counter* gauge = nullptr;
    std::string message;  ///< empty while all is well
    bool is_reported = false;
    Timestamp quiet_until;
  };

  CounterRegistry& counters_;
  bool is_live_;
  std::map<std::string, uint64_t, std::less<>> before_;
  std::map<std::string, State, std::less<>> states_;
};

}  // namespace weir::daemon
