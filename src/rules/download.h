#pragma once

#include <map>
#include <string>

#include "weir/base/function_ref.h"
#include "weir/base/time.h"

namespace weir::rules {

/// The body at an http, https or file URL. Throws Error, whose message leaves out the URL's path.
std::string download(const std::string& url, uint64_t size_limit, Duration timeout,
                     FunctionRef<void(double fraction)> progress);

/// The plain files of a tar or zip archive by their bare names, or anything else as `plain_name`; either may
/// be compressed. Throws Error if it is damaged or too large.
std::map<std::string, std::string> unpack(std::string_view bytes, const std::string& plain_name,
                                          uint64_t size_limit);

}  // namespace weir::rules
