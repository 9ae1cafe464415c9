#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "archive_options.h"
#include "weir/archive/print.h"
#include "weir/base/file.h"
#include "weir/base/text.h"
#include "weir/fleet/clickhouse_query.h"

namespace weir::cli {
namespace {

constexpr uint64_t kUsualTop = 10;

struct QueryOptions {
  ArchiveChoice archive;
  std::string clickhouse;
  QueryBounds bounds;
  std::vector<std::string> words;
  std::string filter_file;
  bool alerts = false;
  bool count = false;
  std::string top;
  std::string aggregate;
  std::string by;
  std::string sort;
  bool ascending = false;
  std::string limit;
  std::string format;
  bool json = false;
  bool csv = false;
  bool explain = false;

  archive::Table table() const { return alerts ? archive::Table::alerts : archive::Table::flows; }
  bool groups() const { return !top.empty() || !aggregate.empty(); }

  void check() const {
    if (count + !top.empty() + !aggregate.empty() + !sort.empty() > 1) {
      throw UsageError("give only one of --count, --top, --aggregate and --sort");
    }
    if (json + csv + !format.empty() > 1) throw UsageError("give only one of --format, --json and --csv");
    if (!by.empty() && !groups()) throw UsageError("--by goes with --top or --aggregate; rows have --sort");
    if (ascending && sort.empty()) throw UsageError("--ascending goes with --sort");
    if (!clickhouse.empty() && !archive.directory.empty())
      throw UsageError("give --archive or --clickhouse, not both");
    if (!filter_file.empty() && !words.empty()) throw UsageError("give a filter or --filter-file, not both");
  }

  archive::Filter filter() const {
    std::string text = filter_file.empty() ? "" : read_text_file(filter_file);
    for (const std::string& word : words) text.append(text.empty() ? "" : " ").append(word);
    return bounds.narrow(archive::parse_filter(text));
  }

  archive::Format output_format() const {
    if (json || format == "json") return archive::Format::json;
    return csv || format == "csv" ? archive::Format::csv : archive::Format::table;
  }

  uint64_t limit_or(uint64_t usual) const {
    const auto given = parse_number<uint64_t>(limit);
    if (!given && !limit.empty())
      throw UsageError(fmt::format("--limit: '{}' is no number", printable(limit)));
    return given.value_or(usual);
  }

  archive::Ordering ordering() const {
    if (sort.empty()) return {.limit = limit_or(0)};
    const archive::Field field = archive::parse_field(sort);
    if (is_address(field) || (is_of_alerts(field) && !alerts)) {
      throw UsageError("--sort takes a number of the rows, such as start or bytes");
    }
    return {field, !ascending, limit_or(0)};
  }

  archive::Grouping grouping() const {
    using archive::Measure;
    const Measure measure = by == "bytes"     ? Measure::bytes
                            : by == "packets" ? Measure::packets
                            : by == "last"    ? Measure::last_seen
                                              : Measure::flows;
    return {archive::parse_keys(top + aggregate), measure, limit_or(top.empty() ? 0 : kUsualTop)};
  }
};

/// The message of each group's latest alert, by its id.
using RuleMessages = std::map<uint64_t, std::string>;
using FindMessages = FunctionRef<RuleMessages(const std::vector<archive::Group>&)>;

RuleMessages archived_messages(const archive::Archive& stored, const std::vector<archive::Group>& groups) {
  constexpr size_t kFetchedAtOnce = 10'000;
  std::vector<uint64_t> ids;
  ids.reserve(groups.size());
  for (const archive::Group& group : groups) ids.push_back(group.latest_alert);
  std::sort(ids.begin(), ids.end());
  RuleMessages messages;
  for (size_t first = 0; first < ids.size(); first += kFetchedAtOnce) {
    const auto some = std::span(ids).subspan(first, std::min(kFetchedAtOnce, ids.size() - first));
    for (archive::Alert& alert : find_alerts(stored, some))
      messages[alert.id] = std::move(alert.rule.message);
  }
  return messages;
}

/// `query` is an archive::Query, or anything with the same calls.
template <typename Query>
void print_answer(Query& query, const QueryOptions& options, FindMessages find_messages) {
  if (options.count) return archive::write_to_stdout(fmt::format("{}\n", query.count()));
  archive::Printer printer(options.output_format(), archive::write_to_stdout);
  const auto print = [&printer](const auto& row) { printer.print(row); };
  if (options.groups()) {
    const archive::Grouping grouping = options.grouping();
    const std::vector<archive::Group> groups = query.groups(grouping);
    const bool by_rule =
        find_messages && std::any_of(grouping.keys.begin(), grouping.keys.end(),
                                     [](auto key) { return key.field == archive::Field::sid; });
    RuleMessages messages = by_rule ? find_messages(groups) : RuleMessages();
    printer.begin_groups(options.table(), grouping.keys, by_rule);
    for (const archive::Group& group : groups)
      printer.print(group, by_rule ? messages[group.latest_alert] : "");
  } else if (options.alerts) {
    printer.begin_alerts();
    query.alerts(options.ordering(), print);
  } else {
    printer.begin_flows();
    query.flows(options.ordering(), print);
  }
  printer.finish();
}

int run_query(const QueryOptions& options) {
  options.check();
  archive::Filter filter = options.filter();
  if (!options.clickhouse.empty()) {
    fleet::ClickHouseQuery query(options.clickhouse, options.table(), filter,
                                 options.bounds.limits().deadline);
    print_answer(query, options, [&query](const auto& groups) { return query.messages(groups); });
    if (options.explain) fmt::print(stderr, "{}\n", fmt::join(query.statements(), "\n"));
    return 0;
  }
  const archive::Archive stored(options.archive.path());
  archive::Query query(stored, options.table(), std::move(filter), options.bounds.limits());
  print_answer(query, options, [&stored](const auto& groups) { return archived_messages(stored, groups); });
  if (options.explain) fmt::print(stderr, "{}", format_explanation(query.explanation()));
  return report_damage(query.explanation().damage);
}

}  // namespace

void add_query(Command& weir) {
  const auto options = std::make_shared<QueryOptions>();
  Command query = weir.subcommand("query", "Find flows and alerts in the archive");
  query.option("FILTER", options->words, "In nfdump's language, with sid; everything if there is none");
  query.option("-f,--filter-file", options->filter_file, "Read the filter from a file").value_name("FILE");
  options->archive.add_to(query);
  query
      .option("--clickhouse", options->clickhouse,
              "Ask a fleet's ClickHouse instead: http://HOST:8123/DATABASE")
      .value_name("URL");
  options->bounds.add_to(query);
  query.flag("--alerts", options->alerts, "Alerts, and not flows");
  query.flag("--count", options->count, "Print only the number of rows");
  query.option("--top", options->top, "The ten largest groups: srcip, ip, dstport, sid...")
      .value_name("KEYS");
  query.option("-A,--aggregate", options->aggregate, "Every group: srcip4/24,dstport").value_name("KEYS");
  query.option("--by", options->by, "What ranks the groups; flows by default")
      .one_of({"flows", "packets", "bytes", "last"});
  query.option("--sort", options->sort, "Sort rows, largest or newest first: bytes, start...")
      .value_name("FIELD");
  query.flag("--ascending", options->ascending, "Smallest or oldest first");
  query.option("-n,--limit", options->limit, "At most this many rows or groups; 0 for all").value_name("N");
  query.option("-o,--format", options->format, "A table by default").one_of({"table", "csv", "json"});
  query.flag("--json", options->json, "JSON lines");
  query.flag("--csv", options->csv, "CSV");
  query.flag("--explain", options->explain, "Say on stderr how many segments, blocks and bitmaps were read");
  query.option("--threads", options->bounds.threads, "For counts and groups; one a core, up to 8")
      .value_name("N");
  query.footer(
      "Examples:\n"
      "  weir query 'src net 10.4.0.0/16 and dst port 445' --since 2h\n"
      "  weir query --top srcip --by bytes\n"
      "  weir query --alerts --top sid\n"
      "  weir query 'sid 2100498' --json      the flows behind a rule's alerts");
  query.run([options] { return run_query(*options); });
}

}  // namespace weir::cli
