#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "config_options.h"
#include "rule_literals.h"
#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/base/json.h"
#include "weir/base/progress.h"
#include "weir/base/text.h"
#include "weir/capture/file_reader.h"
#include "weir/decode/decoder.h"
#include "weir/match/cam_model.h"
#include "weir/match/hard.h"
#include "weir/rules/rule_set.h"

namespace weir::cli {
namespace {

struct ModelOptions {
  daemon::ConfigSource source;
  std::string literals = "all";
  uint64_t sample = 0;
  std::string export_folder;
  bool json = false;

  uint64_t bits = 2;
  uint64_t groups = 50;

  std::vector<std::string> captures;
  std::string depths = "2,3,4,5,6";
};

/// The rules that the options name, and their literals.
struct ModelInput {
  explicit ModelInput(const ModelOptions& options)
      : config(daemon::load_config(options.source)),
        rule_set(rules::load(config.engine.rules, engine::vocabulary())) {
    if (rule_set.skipped > 0) {
      fmt::print(stderr, "weir: {} rules were skipped; `weir rules check` says why\n", rule_set.skipped);
    }
    const size_t loaded = rule_set.rules.size();
    rule_count = options.sample == 0 ? loaded : std::min<size_t>(options.sample, loaded);
    for (size_t i = 0; i < rule_count; ++i) {
      const rules::Rule& rule = rule_set.rules[i * loaded / rule_count];
      options.literals == "all" ? literals.add_every_content(rule) : literals.add_fast_pattern(rule);
    }
    if (literals.all().empty()) throw Error("the rules have no content to match");
    for (const match::Literal& literal : literals.all()) bytes += literal.text.size();
  }

  void describe(JsonWriter& json) const {
    json.field("rules", rule_count).field("literals", literals.all().size()).field("pattern_bytes", bytes);
  }
  std::string describe() const {
    return fmt::format("{} rules, {} distinct literals, {} bytes", rule_count, literals.all().size(), bytes);
  }

  daemon::Config config;
  rules::RuleSet rule_set;
  RuleLiterals literals;
  size_t rule_count = 0;
  size_t bytes = 0;
};

/// Writes each image to a folder, after literals.tsv, which says what the ids stand for.
class ImageFolder {
 public:
  ImageFolder(std::string path, const ModelInput& input) : path_(std::move(path)) {
    std::error_code error;
    std::filesystem::create_directories(path_, error);
    if (error) throw Error(fmt::format("cannot create {}: {}", printable(path_), error.message()));
    std::string table = "id\tnocase\thex\n";
    for (const match::Literal& literal : input.literals.all()) {
      table += fmt::format("{}\t{:d}\t{}\n", literal.id, literal.nocase, to_hex(as_bytes(literal.text)));
    }
    replace_file(path_ + "/literals.tsv", table);
  }
  void operator()(const match::MemoryImage& image) const {
    replace_file(path_ + "/" + image.name() + ".hex", image.text());
  }

 private:
  std::string path_;
};

double model_ratio(uint64_t part, uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

int run_hard_model(const ModelOptions& options) {
  if (options.bits > 8 || !std::has_single_bit(options.bits)) throw UsageError("--bits must be 1, 2, 4 or 8");
  const ModelInput input(options);
  constexpr std::array<std::string_view, 4> kNames{"lexicographic", "length-balanced", "hard-grouping",
                                                   "hard"};
  std::vector<match::BitSplitPlan> plans;
  {
    ProgressBar bar("planning");
    for (size_t i = 0; i < kNames.size(); ++i) {
      bar.show(model_ratio(i, kNames.size()));
      plans.push_back(match::plan_bit_split(input.literals.all(), options.bits, options.groups,
                                            static_cast<match::Grouping>(i)));
    }
  }
  const match::BitSplitPlan& hard = plans.back();
  if (!options.export_folder.empty()) {
    match::export_bit_split(input.literals.all(), hard, ImageFolder(options.export_folder, input));
  }

  size_t unique = 0;
  for (const match::RuleModule& module : hard.modules) unique += module.unique ? module.literals.size() : 0;
  const auto total = [](const match::BitSplitPlan& plan) { return plan.pointer_bits() + plan.match_bits(); };
  const auto saving = [&](uint64_t other) { return 100 * (1 - model_ratio(total(hard), other)); };

  std::string text;
  if (options.json) {
    JsonWriter json(text);
    input.describe(json.begin_object());
    json.field("bits", options.bits).field("unique_literals", unique).begin_array("plans");
    for (size_t i = 0; i < plans.size(); ++i) {
      json.begin_object().field("grouping", kNames[i]).field("modules", plans[i].modules.size());
      json.field("states", plans[i].states()).field("pointer_bits", plans[i].pointer_bits());
      json.field("match_bits", plans[i].match_bits()).field("total_bits", total(plans[i]));
      json.field("homogeneous_bits", plans[i].homogeneous_bits()).end_object();
    }
    json.end_array().end_object();
    fmt::print("{}\n", text);
    return 0;
  }
  fmt::print("{}; {} unique with {}-bit tiles\n\n", input.describe(), unique, options.bits);
  constexpr std::string_view kRow = "{:<16}{:>8}{:>11}{:>12}{:>12}{:>12}{:>13}\n";
  fmt::print(kRow, "grouping", "modules", "states", "pointers", "matches", "total", "equal tiles");
  for (size_t i = 0; i < plans.size(); ++i) {
    fmt::print(kRow, kNames[i], plans[i].modules.size(), plans[i].states(),
               format_size(plans[i].pointer_bits() / 8), format_size(plans[i].match_bits() / 8),
               format_size(total(plans[i]) / 8), i < 2 ? format_size(plans[i].homogeneous_bits() / 8) : "-");
  }
  fmt::print("\n");
  for (size_t i = 0; i < 2; ++i) {
    fmt::print("HARD saves {:.0f}% of {}, or {:.0f}% if its tiles are all of one size.\n",
               saving(total(plans[i])), kNames[i], saving(plans[i].homogeneous_bits()));
  }
  return 0;
}

std::vector<match::CamLayout> lay_out_depths(const ModelOptions& options, const ModelInput& input) {
  std::vector<match::CamLayout> layouts;
  for (const std::string_view word : split(options.depths, ',')) {
    const size_t depth = parse_number<size_t>(word).value_or(0);
    if (depth < 1 || depth > match::CamLayout::kMostDepth) {
      throw UsageError(fmt::format("--depth takes numbers from 1 to {}, not '{}'",
                                   match::CamLayout::kMostDepth, printable(word)));
    }
    layouts.emplace_back(input.literals.all(), depth);
  }
  return layouts;
}

/// Runs every payload through each layout. Throws Error if the software engine finds anything else.
std::vector<match::CamActivity> run_cam_traffic(const ModelOptions& options, const ModelInput& input,
                                                std::span<const match::CamLayout> layouts) {
  const auto software = match::compile(input.literals.all(), input.config.engine.match);
  match::Matches expected;
  const auto check = [&](Bytes payload, match::Matches& matches) {
    expected.clear();
    software->scan(payload, 0, expected);
    std::sort(expected.begin(), expected.end());
    std::sort(matches.begin(), matches.end());
    if (matches != expected)
      throw Error("the model and the software engine differ on the payload " + to_hex(payload));
  };
  std::vector<match::CamMachine> machines(layouts.begin(), layouts.end());
  if (!options.captures.empty()) {
    CounterRegistry counters;
    decode::Decoder decoder(input.config.engine.decode, counters);
    const auto warn = [](const std::string& message) { fmt::print(stderr, "weir: {}\n", message); };
    capture::FileReader reader(options.captures, {.on_warning = warn});
    ProgressBar bar("simulating");
    for (capture::Batch batch; reader.read(batch); bar.show(reader.progress())) {
      for (const Frame& frame : batch.frames) {
        decode::Packet packet;
        decoder.decode(frame, packet);
        for (decode::Packet inner; decoder.decode_inner(packet, inner);) packet = inner;
        for (match::CamMachine& machine : machines) machine.push(packet.payload, check);
      }
    }
  }
  std::vector<match::CamActivity> activities;
  for (match::CamMachine& machine : machines) {
    machine.drain(check);
    activities.push_back(machine.activity());
  }
  return activities;
}

struct CamFigure {
  std::string_view key;
  std::string_view label;
  int decimals;
  double value;
  std::string_view in_paper;
};

std::vector<CamFigure> cam_figures(const match::CamLayout& layout, const match::CamActivity& run) {
  const auto count = [](uint64_t n) { return static_cast<double>(n); };
  constexpr size_t kRows = match::CamLayout::kArrayRows;
  std::vector<CamFigure> figures{
      {"depth", "prefix depth", 0, count(layout.depth), "4"},
      {"phase1_rows", "phase 1 rows", 0, count(layout.phase1_rows), "512 at most"},
      {"processing_elements", "processing elements", 0, count(layout.codes.size() / kRows), "8"},
      {"phase2_rows", "phase 2 rows", 0, count(layout.phase2_rows), "256 at most"},
      {"phase2_banks", "phase 2 banks", 0, count(layout.wide_rows.size() / kRows), "4"},
      {"cam_bytes_per_pattern_byte", "CAM bytes a pattern byte", 2,
       model_ratio(layout.cam_bits(), 8 * layout.pattern_bytes), "0.9"},
      {"sram_bytes_per_pattern_byte", "SRAM bytes a pattern byte", 2,
       model_ratio(layout.sram_bits(), 8 * layout.pattern_bytes), "0.6"}};
  if (run.characters == 0) return figures;
  const double energy = run.picojoules() / count(run.characters);
  figures.insert(figures.end(), {{"characters", "characters", 0, count(run.characters), ""},
                                 {"matches", "matches, as in software", 0, count(run.matches), ""},
                                 {"characters_per_cycle", "characters a cycle", 2,
                                  model_ratio(run.characters, run.cycles), "2"},
                                 {"stall_percent", "stalls, % of port cycles", 2,
                                  100 * model_ratio(run.stalls, run.stalls + run.characters), ""},
                                 {"phase1_rows_per_character", "phase 1 rows enabled a character", 1,
                                  model_ratio(run.phase1_rows, run.characters), ""},
                                 {"phase2_percent", "phase 2 searches, % of characters", 2,
                                  100 * model_ratio(run.phase2_searches, run.characters), ""},
                                 {"phase2_rows_per_search", "phase 2 rows enabled a search", 1,
                                  model_ratio(run.phase2_rows, run.phase2_searches), ""},
                                 {"phase3_percent", "phase 3 look-ups, % of characters", 2,
                                  100 * model_ratio(run.phase3_lookups, run.characters), ""},
                                 {"picojoules_per_character", "estimated pJ a character", 2, energy, "7.88"},
                                 {"femtojoules_per_character_and_pattern_byte", "  fJ for each pattern byte",
                                  3, 1000 * energy / count(layout.pattern_bytes), "1.54 to 2.1"}});
  return figures;
}

int run_cam_model(const ModelOptions& options) {
  const ModelInput input(options);
  const std::vector<match::CamLayout> layouts = lay_out_depths(options, input);
  const std::vector<match::CamActivity> activities = run_cam_traffic(options, input, layouts);
  std::vector<std::vector<CamFigure>> columns;
  for (size_t i = 0; i < layouts.size(); ++i) {
    columns.push_back(cam_figures(layouts[i], activities[i]));
    if (options.export_folder.empty()) continue;
    layouts[i].export_tables(
        ImageFolder(fmt::format("{}/depth{}", options.export_folder, layouts[i].depth), input));
  }

  if (options.json) {
    std::string text;
    JsonWriter json(text);
    input.describe(json.begin_object());
    json.begin_array("depths");
    for (const std::vector<CamFigure>& column : columns) {
      json.begin_object();
      for (const CamFigure& figure : column) {
        json.key(figure.key).raw(fmt::format("{:.{}f}", figure.value, figure.decimals == 0 ? 0 : 6));
      }
      json.end_object();
    }
    json.end_array().end_object();
    fmt::print("{}\n", text);
    return 0;
  }
  fmt::print("{}; the last column is the paper's chip, with 240 rules\n\n", input.describe());
  for (size_t row = 0; row < columns.front().size(); ++row) {
    const CamFigure& first = columns.front()[row];
    fmt::print("{:<34}", first.label);
    for (const auto& column : columns) fmt::print(" {:>10.{}f}", column[row].value, first.decimals);
    fmt::print("{}{}\n", first.in_paper.empty() ? "" : "   ", first.in_paper);
  }
  return 0;
}

Command add_model_options(Command command, ModelOptions& options) {
  command.option("RULES", options.source.only_rules, "Rule files, directories or globs").required();
  command.option("--literals", options.literals, "Every content of each rule, or only its fast pattern")
      .one_of({"all", "fast"});
  command.option("--sample", options.sample, "Take only so many rules, evenly spaced").value_name("N");
  command.option("--export", options.export_folder, "Write the tables there, for $readmemh")
      .value_name("DIR");
  command.flag("--json", options.json, "Print JSON");
  add_config_options(command, options.source);
  return command;
}

}  // namespace

void add_model(Command& weir) {
  const auto options = std::make_shared<ModelOptions>();
  Command model = weir.subcommand("model", "Size a rule set for matching hardware");

  add_model_options(model.subcommand("hard", "Plan the memory of bit-split automata"), *options)
      .option("--bits", options->bits, "Bits of each byte that a tile reads: 1, 2 (the default), 4 or 8")
      .option("--groups", options->groups, "Rule modules to divide the literals among; 50 by default")
      .footer("Example: weir model hard et-open --sample 4000 --export tables")
      .run([options] { return run_hard_model(*options); });

  add_model_options(
      model.subcommand("cam", "Lay out the CAM engine and run traffic through it, cycle by cycle"), *options)
      .option("-r,--read", options->captures, "A capture, or a directory of them")
      .value_name("FILE")
      .option("--depth", options->depths, "Prefix depths to compare; 2,3,4,5,6 by default")
      .value_name("N,...")
      .footer("Example: weir model cam et-open --sample 240 --literals fast -r capture.pcap")
      .run([options] { return run_cam_model(*options); });
}

}  // namespace weir::cli
