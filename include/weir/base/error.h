#pragma once

#include <stdexcept>
#include <string>

namespace weir {

/// A failure whose message names the cause and is fit to show a user. Never thrown on the data path.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A wrong command line: exit status 2.
class UsageError : public Error {
 public:
  using Error::Error;
};

/// Throws Error("<what>: <the text of errno>").
[[noreturn]] void throw_errno(const std::string& what);

}  // namespace weir
