#include "weir/base/error.h"

#include <cerrno>
#include <system_error>

namespace weir {

void throw_errno(const std::string& what) {
  const int cause = errno;
  throw Error(what + ": " + std::generic_category().message(cause));
}

}  // namespace weir
