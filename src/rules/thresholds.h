#pragma once

#include "set_reader.h"

namespace weir::rules {

/// One line of threshold.config.
struct ThresholdLine {
  uint32_t gid = 1;  ///< 0 for every rule
  uint32_t sid = 0;  ///< 0 for every rule of the group
  Threshold threshold;

  /// Throws Rejection.
  static ThresholdLine read(std::string_view line, SetReader<AddressSet>& addresses);

  bool covers(const Rule& rule) const {
    return (gid == 0 || gid == rule.gid) && (sid == 0 || sid == rule.sid);
  }
  /// A threshold for one sid replaces the rule's own; one for many rules yields to it.
  void apply(Rule& rule) const;
};

}  // namespace weir::rules
