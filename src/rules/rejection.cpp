#include "rejection.h"

#include "weir/base/text.h"

namespace weir::rules {

void reject(std::string_view reason, std::string_view where, const std::string& message,
            std::string suggestion) {
  throw Rejection(reason, where, message, std::move(suggestion));
}

void reject_value(std::string_view text, std::string_view expected) {
  reject(reason::kValue, text,
         text.empty() ? fmt::format("expected {}", expected)
                      : fmt::format("expected {}, not {}", expected, quote(text)));
}

std::string quote(std::string_view text) {
  constexpr size_t kMost = 60;
  return fmt::format("'{}{}'", printable(text.substr(0, kMost)), text.size() > kMost ? "..." : "");
}

std::string did_you_mean(std::string_view word) {
  return word.empty() ? std::string() : fmt::format("did you mean {}?", quote(word));
}

}  // namespace weir::rules
