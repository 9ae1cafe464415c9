#pragma once

#include <string_view>

namespace weir::web {

/// A file of the console, built into the program; empty if there is none of that name.
std::string_view find_asset(std::string_view name);

}  // namespace weir::web
