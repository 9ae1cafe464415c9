#pragma once

#include <string>
#include <string_view>

#include "weir/base/file.h"

namespace weir::rules {

/// Reads a file of rules as read_text_file() would, but a piece at a time through one small buffer. Touching
/// fresh memory for whole files would cost more than parsing them.
class RuleFile {
 public:
  /// `buffer` is lent, so that the next file finds it warm. Throws Error, as does next_piece().
  RuleFile(std::string path, std::string& buffer);

  /// Whole rules only; valid until the next call. Empty at the end.
  std::string_view next_piece();

 private:
  bool read_more();

  std::string path_;
  FileDescriptor file_;
  std::string& buffer_;
  std::string carried_;  ///< what followed the last piece
  bool is_wide_ = false;
  bool is_first_ = true;
};

}  // namespace weir::rules
