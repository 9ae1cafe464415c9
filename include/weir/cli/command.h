#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace weir::cli {

/// One level of the command line. CLI11 does the parsing; this keeps its header, which takes ten seconds to
/// compile, in one file. Variables must outlive the parse: keep them in a shared_ptr that `run` captures.
/// A name without dashes ("FILE") is positional, and "-r,--read" gives an option two names.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}

  /// The subcommand of that name, made if it is new. One that has no run() requires a subcommand of its own.
  Command subcommand(const std::string& name, const std::string& help);

  Command& flag(const std::string& names, bool& variable, const std::string& help);
  Command& option(const std::string& names, std::string& variable, const std::string& help);
  Command& option(const std::string& names, uint64_t& variable, const std::string& help);
  Command& option(const std::string& names, double& variable, const std::string& help);
  /// An option that may be repeated, or a positional that takes the remaining words.
  Command& option(const std::string& names, std::vector<std::string>& variable, const std::string& help);

  // These three apply to the option added last.
  Command& required();
  Command& one_of(const std::vector<std::string>& choices);
  Command& value_name(const std::string& name);

  /// Text below the options in --help: examples.
  Command& footer(const std::string& text);

  /// `action` runs when this is the deepest command given, and returns the exit status. It may throw Error
  /// (status 1) or UsageError (status 2).
  Command& run(std::function<int()> action);

 private:
  CLI::App* app_;
};

/// Parses the command line, runs the command and returns the exit status.
int run(int argc, const char* const* argv);

}  // namespace weir::cli
