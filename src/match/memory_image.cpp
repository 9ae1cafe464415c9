#include "weir/match/memory_image.h"

namespace weir::match {

MemoryImage::MemoryImage(std::string name, const std::string& layout)
    : name_(std::move(name)), text_("// " + layout + "\n") {}

MemoryImage& MemoryImage::field(uint64_t value, unsigned bits) {
  while (bits-- > 0) word_.push_back(value >> bits & 1);
  return *this;
}

void MemoryImage::end_word() {
  unsigned digit = 0;
  for (size_t i = 0; i < word_.size(); ++i) {
    digit = (digit << 1 | word_[i]) & 15;
    if ((word_.size() - i) % 4 == 1) text_ += "0123456789abcdef"[digit];
  }
  text_ += '\n';
  word_.clear();
}

}  // namespace weir::match
