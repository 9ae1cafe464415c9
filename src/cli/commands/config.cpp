#include <fmt/format.h>

#include <memory>

#include "config_options.h"

namespace weir::cli {

void add_config(Command& weir) {
  const auto print = [](const std::string& text) {
    fmt::print("{}", text);
    return 0;
  };
  const auto source = std::make_shared<daemon::ConfigSource>();
  Command config = weir.subcommand("config", "Print settings");
  Command show = config.subcommand("show", "Print the settings in force, from the file and --set");
  add_config_options(show, *source);
  show.run([source, print] {
    const auto notice = [](const std::string& message) {
      fmt::print(stderr, "weir: warning: {}\n", message);
    };
    return print(daemon::describe_config(daemon::load_config(*source, notice)));
  });
  config.subcommand("template", "Print a commented weir.yaml with every default").run([print] {
    return print(daemon::config_template());
  });
  config.subcommand("reference", "Print every setting as a Markdown table").run([print] {
    return print(daemon::config_reference());
  });
}

}  // namespace weir::cli
