#pragma once

#include <lz4.h>

#include <string>
#include <vector>

#include "classes.h"

namespace weir::rules {

/// The text of every rule, which is most of a rule set's size and seldom read. It is kept in LZ4 blocks small
/// enough to open in microseconds; the first block of each group stays plain, as the others' dictionary.
class TextStore {
 public:
  /// Returns the number to read it by.
  uint32_t add(std::string_view text);
  /// Must come between the last add() and the first read().
  void seal();
  std::string read(uint32_t number) const;

 private:
  struct Block {
    std::vector<char> bytes;
    uint32_t size = 0;
    uint32_t first = 0;  ///< the number of its first text
  };

  void compress_pending();

  std::vector<Block> blocks_;
  std::string pending_;
  std::string room_;
  LZ4_stream_t primed_{};  ///< has read the dictionary of the latest group
  uint32_t pending_first_ = 0;
  std::vector<uint32_t> ends_;  ///< of each text, in its block
};

struct Annotations {
  TextStore texts;
  Classes classes;
};

}  // namespace weir::rules
