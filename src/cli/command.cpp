#include "weir/cli/command.h"

#include <CLI/CLI.hpp>

#include <iostream>

#include "commands.h"
#include "weir/base/error.h"

namespace weir::cli {
namespace {

constexpr int kFailed = 1;
constexpr int kBadUsage = 2;

struct Exit {
  int status;
};

/// They would be parsed, and then have no effect.
void reject_options_before(const CLI::App& command) {
  for (const CLI::App* app = &command; app->get_parent() != nullptr; app = app->get_parent()) {
    for (const CLI::Option* option : app->get_parent()->get_options()) {
      if (option->count() == 0) continue;
      throw UsageError(option->get_name() + " has no effect here; see weir " + app->get_name() +
                       " --help for the options that go after the command");
    }
  }
}

}  // namespace

Command Command::subcommand(const std::string& name, const std::string& help) {
  for (CLI::App* existing : app_->get_subcommands({})) {
    if (existing->get_name() == name) return Command(*existing);
  }
  return Command(*app_->add_subcommand(name, help)->require_subcommand(1));
}

Command& Command::flag(const std::string& names, bool& variable, const std::string& help) {
  app_->add_flag(names, variable, help);
  return *this;
}

Command& Command::option(const std::string& names, std::string& variable, const std::string& help) {
  app_->add_option(names, variable, help)->capture_default_str();
  return *this;
}

Command& Command::option(const std::string& names, uint64_t& variable, const std::string& help) {
  CLI::Option* added = app_->add_option(names, variable, help)->type_name("N");
  added->check([](const std::string& text) { return text.starts_with('-') ? "must not be negative" : ""; });
  if (variable != 0) added->capture_default_str();
  return *this;
}

Command& Command::option(const std::string& names, double& variable, const std::string& help) {
  app_->add_option(names, variable, help)->capture_default_str();
  return *this;
}

Command& Command::option(const std::string& names, std::vector<std::string>& variable,
                         const std::string& help) {
  CLI::Option* added = app_->add_option(names, variable, help);
  added->allow_extra_args(added->get_positional());
  return *this;
}

Command& Command::required() {
  app_->get_options().back()->required();
  return *this;
}

Command& Command::one_of(const std::vector<std::string>& choices) {
  app_->get_options().back()->check(CLI::IsMember(choices));
  return *this;
}

Command& Command::value_name(const std::string& name) {
  app_->get_options().back()->type_name(name);
  return *this;
}

Command& Command::footer(const std::string& text) {
  app_->footer(text);
  return *this;
}

Command& Command::run(std::function<int()> action) {
  app_->require_subcommand(0, 1);
  // A subcommand's callback comes before its parent's, so leaving by an exception runs the deepest alone.
  app_->callback([app = app_, action = std::move(action)] {
    reject_options_before(*app);
    throw Exit{action()};
  });
  return *this;
}

int run(int argc, const char* const* argv) {
  CLI::App app("weir: inline network intrusion detection", "weir");
  app.set_version_flag("-V,--version", "weir " WEIR_VERSION);
  Command root(app);
  add_commands(root);
  try {
    app.parse(argc, argv);
    std::cerr << app.help();
    return kBadUsage;
  } catch (const Exit& exit) {
    return exit.status;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadUsage;
  } catch (const UsageError& error) {
    std::cerr << "weir: " << error.what() << '\n';
    return kBadUsage;
  } catch (const std::exception& error) {
    std::cerr << "weir: " << error.what() << '\n';
    return kFailed;
  }
}

}  // namespace weir::cli
