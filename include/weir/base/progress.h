#pragma once

#include <chrono>
#include <string>

namespace weir {

/// A bar on standard error that erases itself. It draws only on a terminal, once the work has taken half a
/// second, and ten times a second at most.
class ProgressBar {
 public:
  explicit ProgressBar(std::string title);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  /// `fraction` is from 0 to 1.
  void show(double fraction);

 private:
  std::string title_;
  bool is_terminal_;
  bool is_drawn_ = false;
  std::chrono::steady_clock::time_point next_draw_;
};

}  // namespace weir
