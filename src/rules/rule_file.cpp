#include "rule_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::rules {
namespace {

constexpr size_t kPieceSize = 128 * kKiB;
constexpr size_t kLargestPiece = 256 * kMiB;

/// Just after the last line that surely ends a rule; 0 if none does. Lines before `from` have been tried.
size_t end_of_last_rule(std::string_view text, size_t from) {
  size_t end = text.substr(from).find('\n') == std::string_view::npos ? 0 : text.rfind('\n');
  while (end != std::string_view::npos && end > from) {
    const size_t before = text.rfind('\n', end - 1);
    const std::string_view line = trim(text.substr(before + 1, end - before - 1));
    if (line.ends_with(')') && !line.starts_with('#')) return end + 1;
    end = before;
  }
  return 0;
}

}  // namespace

RuleFile::RuleFile(std::string path, std::string& buffer)
    : path_(std::move(path)), file_(::open(path_.c_str(), O_RDONLY | O_CLOEXEC)), buffer_(buffer) {
  if (!file_) throw_errno("cannot read " + path_);
}

bool RuleFile::read_more() {
  const size_t size = buffer_.size();
  if (size > kLargestPiece) throw Error(path_ + ": no rule ends within " + format_size(kLargestPiece));
  buffer_.resize(size + kPieceSize);
  ssize_t got = 0;
  do {
    got = ::read(file_.get(), &buffer_[size], kPieceSize);
  } while (got < 0 && errno == EINTR);
  if (got < 0) throw_errno("cannot read " + path_);
  buffer_.resize(size + got);
  return got > 0;
}

std::string_view RuleFile::next_piece() {
  buffer_.assign(carried_);
  carried_.clear();
  for (size_t tried = buffer_.size(); read_more(); tried = buffer_.size()) {
    // UTF-16 and UTF-32 are converted whole.
    if (is_first_) is_wide_ = std::string_view(buffer_).substr(0, kKiB).find('\0') != std::string_view::npos;
    const size_t end = is_wide_ ? 0 : end_of_last_rule(buffer_, tried);
    if (end == 0) continue;
    carried_.assign(buffer_, end);
    buffer_.resize(end);
    break;
  }
  is_first_ = false;
  buffer_ = decode_text(std::move(buffer_), path_);
  return buffer_;
}

}  // namespace weir::rules
