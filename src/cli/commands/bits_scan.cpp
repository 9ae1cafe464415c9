#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <memory>

#include "bits_input.h"
#include "weir/base/error.h"
#include "weir/base/json.h"
#include "weir/base/text.h"
#include "weir/bitstream/stream.h"

namespace weir::cli {
namespace {

std::vector<bitstream::Pattern> load_bit_patterns(const std::string& argument) {
  const bool is_file = ::access(argument.c_str(), F_OK) == 0;
  const std::string text = is_file ? read_text_file(argument) : argument;
  try {
    return bitstream::parse_pattern_list(text);
  } catch (const Error& error) {
    if (is_file) throw Error(fmt::format("{}: {}", printable(argument), error.what()));
    throw UsageError(
        fmt::format("'{}' is neither a file nor a pattern: {}", printable(argument), error.what()));
  }
}

class BitsScan {
 public:
  void declare(Command& command) {
    command
        .option("PATTERNS", patterns_argument_, "Patterns parted by commas, or a file of patterns or rules")
        .required();
    input_.declare(command);
    command.option("--positions", most_positions_, "How many positions to show for each pattern");
    command.flag("--all", all_, "List every match as it is found, instead of the summary");
    command.option("--engine", engine_, "Both find the same matches").one_of({"bit-parallel", "ac-bmhs-co"});
    command.flag("--json", json_, "Write JSON");
  }

  int run() {
    patterns_ = load_bit_patterns(patterns_argument_);
    totals_.resize(patterns_.size());
    input_.open();
    using Engine = bitstream::PatternSet::Engine;
    const Engine engine = engine_ == "ac-bmhs-co" ? Engine::ac_bmhs_co : Engine::bit_parallel;
    input_.framed() ? scan_frames(engine) : scan_stream(engine);
    if (!all_) fmt::print("{}", json_ ? summary_json() : summary_text());
    return 0;
  }

 private:
  struct Position {
    uint64_t frame;  ///< 0 in a stream
    uint64_t bit;
  };
  struct Total {
    uint64_t matches = 0;
    uint64_t frames = 0;
    uint64_t last_frame = 0;
    std::vector<Position> positions;
  };

  void scan_frames(bitstream::PatternSet::Engine engine) {
    const bitstream::PatternSet set(patterns_, engine);
    std::vector<std::pair<size_t, uint32_t>> found;
    input_.read_frames("scanning", [&](bitstream::BitSpan frame, uint32_t /*wire_length*/, uint64_t number) {
      ++frames_;
      bits_ += frame.size();
      found.clear();
      set.scan(frame, [&](uint32_t pattern, size_t at) { found.emplace_back(at, pattern); });
      std::sort(found.begin(), found.end());
      for (const auto& [at, pattern] : found) note(pattern, {number, at});
    });
  }

  void scan_stream(bitstream::PatternSet::Engine engine) {
    bitstream::StreamScanner scanner(patterns_, engine);
    const auto on_match = [&](const bitstream::StreamScanner::Match& match) {
      note(match.pattern, {0, match.at});
    };
    input_.read_stream("scanning", [&](bitstream::BitSpan chunk) { scanner.push(chunk, on_match); });
    scanner.finish(on_match);
    bits_ = scanner.bits_seen();
  }

  void note(uint32_t pattern, Position position) {
    Total& total = totals_[pattern];
    ++total.matches;
    total.frames += std::exchange(total.last_frame, frames_) != frames_;
    if (total.positions.size() < most_positions_) total.positions.push_back(position);
    if (!all_) return;
    if (!json_) return fmt::print("{}\t{}\n", pattern + 1, position_text(position));
    std::string line;
    JsonWriter json(line);
    write_position(json.begin_object().field("pattern", pattern + 1), position).end_object();
    fmt::print("{}\n", line);
  }

  static std::string position_text(Position position) {
    return position.frame == 0 ? fmt::format("{}", position.bit)
                               : fmt::format("{}:{}", position.frame, position.bit);
  }

  static JsonWriter& write_position(JsonWriter& json, Position position) {
    if (position.frame != 0) json.field("frame", position.frame);
    return json.field("offset", position.bit);
  }

  std::string summary_text() const {
    const bool framed = input_.framed();
    std::vector<std::string> names;
    size_t width = 7;
    for (const bitstream::Pattern& pattern : patterns_) {
      std::string name = pattern.argument();
      std::erase(name, '"');
      width = std::clamp<size_t>(name.size(), width, 48);
      names.push_back(std::move(name));
    }
    std::string out = fmt::format("{:>4}  {:<{}} {:>11} {}{}\n", "#", "pattern", width, "matches",
                                  framed ? "    frames " : "", framed ? " frame:bit" : " at bit");
    for (size_t i = 0; i < patterns_.size(); ++i) {
      const Total& total = totals_[i];
      out += fmt::format("{:4}  {:<{}} {:11} ", i + 1, names[i], width, total.matches);
      if (framed) out += fmt::format("{:10} ", total.frames);
      for (const Position position : total.positions) out += ' ' + position_text(position);
      out += total.matches > total.positions.size() ? " ...\n" : "\n";
    }
    return out;
  }

  std::string summary_json() const {
    std::string out;
    JsonWriter json(out);
    json.begin_object().field("bits", bits_);
    if (input_.framed()) json.field("frames", frames_);
    json.begin_array("patterns");
    for (size_t i = 0; i < patterns_.size(); ++i) {
      json.begin_object()
          .field("id", i + 1)
          .field("bits", patterns_[i].text())
          .field("count", totals_[i].matches);
      if (input_.framed()) json.field("frames", totals_[i].frames);
      json.begin_array("positions");
      for (const Position position : totals_[i].positions)
        write_position(json.begin_object(), position).end_object();
      json.end_array().end_object();
    }
    json.end_array().end_object();
    return out + '\n';
  }

  std::string patterns_argument_;
  BitsInput input_;
  uint64_t most_positions_ = 8;
  bool all_ = false;
  std::string engine_ = "bit-parallel";
  bool json_ = false;

  std::vector<bitstream::Pattern> patterns_;
  std::vector<Total> totals_;
  uint64_t frames_ = 0;
  uint64_t bits_ = 0;
};

}  // namespace

void add_bits_scan(Command& weir) {
  Command command =
      BitsInput::subcommand(weir, "scan", "Count bit patterns, at any alignment, and show where they are");
  const auto scan = std::make_shared<BitsScan>();
  scan->declare(command);
  command.footer(
      "Examples:\n"
      "  weir bits scan '0111 1110 ?? 01' serial.bin\n"
      "  weir bits scan '0x1ACFFC1D, errors 2' --all downlink.bin\n"
      "  weir bits scan '0x88B5, offset 96, depth 16' plant.pcap");
  command.run([scan] { return scan->run(); });
}

}  // namespace weir::cli
