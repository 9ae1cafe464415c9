#include "weir/base/progress.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "weir/base/file.h"

namespace weir {

ProgressBar::ProgressBar(std::string title)
    : title_(std::move(title)),
      is_terminal_(::isatty(STDERR_FILENO) == 1),
      next_draw_(std::chrono::steady_clock::now() + std::chrono::milliseconds(500)) {}

ProgressBar::~ProgressBar() {
  if (is_drawn_) write_all(STDERR_FILENO, "\x1b[K");
}

void ProgressBar::show(double fraction) {
  constexpr size_t kWidth = 30;
  if (!is_terminal_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_draw_) return;
  next_draw_ = now + std::chrono::milliseconds(100);
  is_drawn_ = true;
  fraction = fraction > 0 ? std::min(fraction, 1.0) : 0;
  // The cursor goes back to the line's start, so that a message writes over the bar.
  write_all(STDERR_FILENO,
            fmt::format("{} [{:<{}}] {:3.0f}%\x1b[K\r", title_,
                        std::string(static_cast<size_t>(fraction * kWidth), '#'), kWidth, fraction * 100));
}

}  // namespace weir
