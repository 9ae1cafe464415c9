#include <fmt/core.h>

#include "archive_options.h"
#include "weir/archive/inspect.h"
#include "weir/archive/print.h"
#include "weir/base/progress.h"
#include "weir/base/text.h"

namespace weir::cli {
namespace {

using archive::TableInfo;

struct InspectOptions {
  ArchiveChoice archive;
  bool json = false;
};

std::string inspection_json(const std::string& directory, const archive::Inspection& found) {
  std::string text;
  JsonWriter json(text);
  json.begin_object().field("directory", directory);
  for (const TableInfo* info : {&found.flows, &found.alerts}) {
    json.begin_object(info == &found.flows ? "flows" : "alerts");
    json.field("rows", info->rows)
        .field("journal_rows", info->journal_rows)
        .field("partitions", info->partitions);
    json.field("segments", info->segments).field("blocks", info->blocks);
    json.field("bytes", info->bytes).field("index_bytes", info->index_bytes);
    if (info->rows != 0) {
      json.field("first", from_micros(info->first_ms * 1000))
          .field("last", from_micros(info->last_ms * 1000));
    }
    json.end_object();
  }
  json.begin_array("damage");
  for (const std::string& message : found.damage) json.value(message);
  json.end_array().end_object();
  return text + '\n';
}

std::string inspection_table(const std::string& directory, const archive::Inspection& found) {
  std::string text = fmt::format("{}\n{:<16}{:>22}{:>22}\n", printable(directory), "", "flows", "alerts");
  const auto row = [&](std::string_view name, auto cell) {
    text += fmt::format("{:<16}{:>22}{:>22}\n", name, cell(found.flows), cell(found.alerts));
  };
  const auto time = [](const TableInfo& info, int64_t ms) {
    return info.rows == 0 ? "-" : format_timestamp(from_micros(ms * 1000)).substr(0, 19) + "Z";
  };
  row("rows", [](const TableInfo& info) { return info.rows; });
  row("  in journals", [](const TableInfo& info) { return info.journal_rows; });
  row("first", [&](const TableInfo& info) { return time(info, info.first_ms); });
  row("last", [&](const TableInfo& info) { return time(info, info.last_ms); });
  row("partitions", [](const TableInfo& info) { return info.partitions; });
  row("segments", [](const TableInfo& info) { return info.segments; });
  row("blocks", [](const TableInfo& info) { return info.blocks; });
  row("size", [](const TableInfo& info) { return format_size(info.bytes); });
  row("  of indexes", [](const TableInfo& info) { return format_size(info.index_bytes); });
  row("bytes a row", [](const TableInfo& info) {
    return info.rows == 0 ? "-" : fmt::format("{:.1f}", static_cast<double>(info.bytes) / info.rows);
  });
  return text;
}

int run_info(const InspectOptions& options) {
  const std::string directory = options.archive.path();
  const archive::Inspection found = describe(archive::Archive(directory));
  archive::write_to_stdout(options.json ? inspection_json(directory, found)
                                        : inspection_table(directory, found));
  return report_damage(found.damage);
}

archive::Inspection verify_with_progress(const std::string& directory) {
  ProgressBar bar("verifying");
  return verify(archive::Archive(directory),
                [&bar](uint64_t done, uint64_t total) { bar.show(static_cast<double>(done) / total); });
}

int run_verify(const InspectOptions& options) {
  const std::string directory = options.archive.path();
  const archive::Inspection found = verify_with_progress(directory);
  std::string text;
  for (const std::string& message : found.damage) text += fmt::format("damaged: {}\n", printable(message));
  text += fmt::format("{} flows and {} alerts in {} blocks: {}\n", found.flows.rows, found.alerts.rows,
                      found.flows.blocks + found.alerts.blocks,
                      found.damage.empty() ? "ok" : fmt::format("{} damaged", found.damage.size()));
  archive::write_to_stdout(options.json ? inspection_json(directory, found) : text);
  return found.damage.empty() ? 0 : 1;
}

void add_inspection(Command command, int (*action)(const InspectOptions&)) {
  const auto options = std::make_shared<InspectOptions>();
  command.option("DIR", options->archive.directory, "The same as --archive");
  options->archive.add_to(command);
  command.flag("--json", options->json, "One JSON object");
  command.run([options, action] { return action(*options); });
}

}  // namespace

void add_archive(Command& weir) {
  Command archive = weir.subcommand("archive", "Look after the archive");
  add_inspection(archive.subcommand("info", "Show what the archive holds"), run_info);
  add_inspection(archive.subcommand("verify", "Read everything, and name what is damaged"), run_verify);
}

}  // namespace weir::cli
