#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace weir::match {

/// The contents of one hardware memory, as a file for Verilog's $readmemh.
class MemoryImage {
 public:
  /// `layout` names the fields of a word, from its most significant end; it becomes a comment.
  MemoryImage(std::string name, const std::string& layout);

  /// Adds the low `bits` bits of `value` to the current word, below those it has.
  MemoryImage& field(uint64_t value, unsigned bits);
  void end_word();

  const std::string& name() const { return name_; }
  const std::string& text() const { return text_; }

 private:
  std::string name_;
  std::string text_;
  std::vector<uint8_t> word_;
};

}  // namespace weir::match
