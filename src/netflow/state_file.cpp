#include "state_file.h"

#include <unistd.h>

#include "weir/base/error.h"
#include "weir/base/file.h"

namespace weir::netflow {

StateFile::StateFile(std::string path, Decoder& decoder, Report report)
    : path_(std::move(path)), decoder_(decoder), report_(std::move(report)) {
  if (path_.empty() || ::access(path_.c_str(), F_OK) != 0) return;
  try {
    decoder_.restore(read_file(path_));
  } catch (const Error& error) {
    if (report_)
      report_(path_ + ": " + error.what() + "; waiting for exporters to send their templates again");
  }
}

void StateFile::save(bool waiting) {
  if (path_.empty() || (!waiting && !failing_ && !decoder_.unsaved())) return;
  try {
    replace_file(path_, decoder_.save(waiting));
    failing_ = false;
  } catch (const Error& error) {
    if (!std::exchange(failing_, true) && report_)
      report_(std::string(error.what()) + "; templates are not kept");
  }
}

}  // namespace weir::netflow
