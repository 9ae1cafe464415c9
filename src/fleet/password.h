#pragma once

#include <string>

namespace weir::fleet {

/// The first line of a file. Throws Error.
std::string read_password(const std::string& path);

}  // namespace weir::fleet
