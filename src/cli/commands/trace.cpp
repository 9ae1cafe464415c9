#include <fmt/core.h>

#include "archive_options.h"
#include "weir/archive/print.h"
#include "weir/base/text.h"

namespace weir::cli {
namespace {

struct TraceOptions {
  ArchiveChoice archive;
  QueryBounds bounds;
  std::string host;
  std::string ports;
  std::string filter;
  uint64_t depth = 0;
  uint64_t min_contacts = 0;
  std::string format;
  bool json = false;
  bool dot = false;
  bool explain = false;
};

archive::TraceRequest trace_request(const TraceOptions& options) {
  const auto origin = Address::parse(options.host);
  if (!origin) throw UsageError(fmt::format("'{}' is no IP address", printable(options.host)));
  std::vector<archive::Filter> terms;
  if (!options.ports.empty()) {
    std::vector<archive::NumberRange> ports;
    for (const std::string_view word : split(options.ports, ',')) {
      const auto port = parse_number<uint16_t>(word);
      if (!port) throw UsageError(fmt::format("--port: '{}' is no number from 0 to 65535", printable(word)));
      ports.push_back({*port, *port});
    }
    terms.push_back(archive::Filter::number_in(archive::Field::destination_port, std::move(ports)));
  }
  terms.push_back(archive::parse_filter(options.filter));
  return {*origin, options.bounds.narrow(archive::Filter::all_of(std::move(terms))),
          static_cast<uint32_t>(std::min<uint64_t>(options.depth, UINT32_MAX)), options.min_contacts};
}

int run_trace(const TraceOptions& options) {
  if (options.json + options.dot + !options.format.empty() > 1) {
    throw UsageError("give only one of --format, --json and --dot");
  }
  const archive::TraceRequest request = trace_request(options);
  const archive::Trace found =
      trace(archive::Archive(options.archive.path()), request, options.bounds.limits());
  std::string text;
  if (options.json || options.format == "json") {
    JsonWriter json(text);
    write_json(json, found);
    text += '\n';
  } else {
    text = options.dot || options.format == "dot" ? format_dot(found) : format_tree(found);
  }
  archive::write_to_stdout(text);
  if (options.explain) fmt::print(stderr, "{}", format_explanation(found.explanation));
  return report_damage(found.explanation.damage);
}

}  // namespace

void add_trace(Command& weir) {
  const auto options = std::make_shared<TraceOptions>();
  Command trace =
      weir.subcommand("trace", "Follow a worm: whom a host contacted, whom those contacted next...");
  trace.option("HOST", options->host, "The address to start from").required();
  trace.option("-p,--port", options->ports, "Only contacts to these ports: 445 or 139,445")
      .value_name("PORTS");
  trace.option("--filter", options->filter, "Only contacts that pass this filter").value_name("FILTER");
  options->archive.add_to(trace);
  options->bounds.add_to(trace);
  trace.option("--depth", options->depth, "At most this many steps from HOST").value_name("N");
  trace.option("--min-contacts", options->min_contacts, "Only hosts that went on to contact this many")
      .value_name("N");
  trace.option("-o,--format", options->format, "A tree by default").one_of({"tree", "json", "dot"});
  trace.flag("--json", options->json, "One JSON object");
  trace.flag("--dot", options->dot, "A graph for Graphviz");
  trace.flag("--explain", options->explain, "Say on stderr how many segments, blocks and bitmaps were read");
  trace.footer(
      "Examples:\n"
      "  weir trace 10.0.0.7 --port 445\n"
      "  weir trace 10.0.0.7 --port 445 --min-contacts 50 --dot | dot -Tsvg > worm.svg");
  trace.run([options] { return run_trace(*options); });
}

}  // namespace weir::cli
