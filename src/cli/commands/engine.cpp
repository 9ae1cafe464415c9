#include <fmt/format.h>
#include <unistd.h>

#include <memory>

#include "config_options.h"
#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/base/text.h"
#include "weir/daemon/run.h"

namespace weir::cli {
namespace {

struct EngineOptions {
  daemon::Invocation invocation;
  std::vector<std::string> queues;
  std::vector<std::string> filter_words;
  std::string filter_file;
  std::string checksums;
  std::string workers;
  std::string run_mode;
  bool test = false;
};

std::string filter_in_file(const std::string& path) {
  const std::string text = read_text_file(path);
  std::string filter;
  for (const std::string_view line : split(text, '\n'))
    filter.append(line.substr(0, line.find('#'))).append(" ");
  return std::string(trim(filter));
}

/// Suricata's "-q 0 -q 1" is the range 0:1.
std::string queue_range(const std::vector<std::string>& queues) {
  if (queues.size() <= 1) return queues.empty() ? "" : queues.front();
  const auto first = parse_number<uint16_t>(queues.front());
  for (size_t i = 0; i < queues.size(); ++i) {
    if (!first || queues[i] != std::to_string(*first + i))
      throw UsageError("-q: queues must be consecutive, as in -q 0:3");
  }
  return queues.front() + ":" + queues.back();
}

/// A shell expands "-S *.rules" and "-r *.pcap" to more words, which are no part of a filter.
void take_expanded_paths(std::vector<std::string>& words, daemon::Invocation& invocation) {
  daemon::ConfigSource& source = invocation.source;
  std::vector<std::string>& rules = source.only_rules.empty() ? source.more_rules : source.only_rules;
  std::erase_if(words, [&](const std::string& word) {
    std::vector<std::string>& paths = word.ends_with(".rules") ? rules : invocation.captures;
    const bool is_path =
        word.find_first_of("./") != std::string::npos && word != "/" && ::access(word.c_str(), F_OK) == 0;
    if (!is_path || paths.empty()) return false;
    paths.push_back(word);
    return true;
  });
}

int run_engine(EngineOptions options) {
  daemon::Invocation& invocation = options.invocation;
  const int ways_in = !invocation.captures.empty() + !invocation.interfaces.empty() + !options.queues.empty();
  if (ways_in > 1) throw UsageError("-r, -i and -q exclude each other");
  take_expanded_paths(options.filter_words, invocation);
  if (!options.filter_words.empty()) {
    invocation.filter = fmt::format("{}", fmt::join(options.filter_words, " "));
    if (ways_in == 0 && invocation.source.file.empty()) {
      throw UsageError("'" + printable(options.filter_words.front()) + "' is not a command; see weir --help");
    }
    if (!options.filter_file.empty()) throw UsageError("give a filter either as words or with -F");
  }
  if (!options.filter_file.empty()) invocation.filter = filter_in_file(options.filter_file);
  invocation.queues = queue_range(options.queues);
  if (!options.checksums.empty()) invocation.verify_checksums = options.checksums == "all";
  if (options.run_mode == "single") invocation.source.overrides.emplace_back("workers=1");
  if (!options.workers.empty()) invocation.source.overrides.push_back("workers=" + options.workers);
  options.test ? daemon::test_config(invocation) : daemon::run(invocation);
  return 0;
}

}  // namespace

void add_engine(Command& weir) {
  const auto options = std::make_shared<EngineOptions>();
  daemon::Invocation& invocation = options->invocation;
  weir.option("-r,--read", invocation.captures,
              "Read a capture file, a directory of them, or - for standard input")
      .value_name("PATH");
  weir.option("-i,--interface", invocation.interfaces,
              "Listen on an interface, or bridge two; may be repeated")
      .value_name("NAME[:PEER]");
  weir.option("-q,--queue", options->queues, "Give verdicts on an NFQUEUE, or on a range of them")
      .value_name("N[:M]");
  weir.option("-S,--rules", invocation.source.only_rules,
              "Load only these rules: a file, a directory or a glob")
      .value_name("PATH");
  weir.option("-s,--more-rules", invocation.source.more_rules, "Load these rules beside the config's")
      .value_name("PATH");
  weir.option("-l,--log-dir", invocation.log_directory, "Write the logs and the archive here")
      .value_name("DIR");
  add_config_options(weir, invocation.source);
  weir.option("-k,--checksums", options->checksums, "Which checksums to verify").one_of({"all", "none"});
  weir.option("-F,--filter-file", options->filter_file, "Read the BPF filter from a file").value_name("FILE");
  weir.option("--workers", options->workers, "Inspecting threads; one for files and one a core when live")
      .value_name("N");
  weir.option("--runmode", options->run_mode, "As Suricata's; single is --workers 1")
      .one_of({"single", "workers", "autofp"});
  weir.flag("-T,--test", options->test, "Check the config and the rules, and exit");
  weir.flag("--simulate-ips", invocation.simulate_ips, "Judge packets as if inline");
  weir.flag("--profile-rules", invocation.profile_rules, "End with the rules that cost most");
  weir.flag("--json", invocation.json, "Print the summary as JSON");
  weir.flag("-v,--verbose", invocation.verbose, "List every skipped rule and every warning about one");
  weir.option("FILTER", options->filter_words, "Inspect only what this BPF expression selects");
  weir.footer(
      "Examples:\n"
      "  weir -r capture.pcap -S rules/ -l out    inspect a capture\n"
      "  weir -i eth0 not port 22                 listen\n"
      "  weir -i eth0:eth1                        inline, between two interfaces\n"
      "  weir -q 0:3                              inline, on a router or a host");
  weir.run([options] { return run_engine(*options); });
}

}  // namespace weir::cli
