#include <fmt/format.h>

#include <memory>

#include "bits_input.h"
#include "weir/base/error.h"
#include "weir/base/json.h"
#include "weir/base/text.h"
#include "weir/bitstream/framing.h"
#include "weir/bitstream/miner.h"

namespace weir::cli {
namespace {

class BitsMine {
 public:
  void declare(Command& command) {
    input_.declare(command);
    command.option("--support", options_.support, "The share of frames that a frequent sequence is in");
    command.option("--confidence", options_.confidence, "The least confidence of an association rule");
    command.option("--min-bits", options_.min_bits, "The shortest sequence to report");
    command.option("--sequences", options_.sequences, "How many sequences to report, up to 64");
    command.option("--max-kinds", options_.max_kinds, "The most kinds of frame to tell apart, up to 64");
    command.option("--sync", sync_, "The sync word of an unframed stream, if it is known")
        .value_name("PATTERN");
    command.flag("--frames", list_frames_, "List each frame with its kind, instead of the findings");
    command.flag("--rules", rules_, "Write rules that recognise each kind, instead of the findings");
    command.option("--first-sid", first_sid_, "The sid of the first rule");
    command.flag("--json", json_, "Write JSON");
  }

  int run() {
    check_options();
    input_.open();
    if (!input_.framed()) {
      learn_framing();
    } else if (!sync_.empty()) {
      throw UsageError("--sync is for unframed streams, and this input has frames");
    }

    bitstream::FrameSample sample;
    for_each_head("sampling", [&](const bitstream::Head& head, uint64_t /*start*/) {
      sample.add(head.bytes(), head.length);
    });
    std::vector<bitstream::Head> heads = sample.heads();
    if (heads.empty()) throw Error("the input has no frames");
    bitstream::Miner miner(std::move(heads), options_);
    for_each_head("counting", [&](const bitstream::Head& head, uint64_t start) {
      const uint32_t kind = miner.count(head);
      if (list_frames_) print_frame(head, start, kind);
    });
    if (list_frames_) return 0;

    const bitstream::Findings findings = miner.findings();
    fmt::print("{}", rules_ ? to_rules(findings, first_sid_) : json_ ? to_json(findings) : to_text(findings));
    return 0;
  }

 private:
  void check_options() const {
    const auto require = [](bool holds, const char* message) {
      if (!holds) throw UsageError(message);
    };
    require(options_.support > 0 && options_.support <= 1, "--support is a share: above 0, and 1 at most");
    require(options_.confidence >= 0 && options_.confidence <= 1, "--confidence is a share from 0 to 1");
    require(options_.min_bits >= 1, "--min-bits must be 1 or more");
    require(options_.sequences <= bitstream::MineOptions::kMostSequences, "--sequences may be 64 at most");
    require(options_.max_kinds >= 1 && options_.max_kinds <= 64, "--max-kinds must be from 1 to 64");
    require(first_sid_ >= 1 && first_sid_ <= INT32_MAX, "--first-sid must be from 1 to 2147483647");
    require(!rules_ || !(json_ || list_frames_), "--rules goes with neither --json nor --frames");
  }

  void learn_framing() {
    std::optional<bitstream::Pattern> word;
    try {
      if (!sync_.empty()) word = bitstream::parse_pattern_list(sync_).front();
    } catch (const Error& error) {
      throw UsageError(fmt::format("--sync: {}", error.what()));
    }
    bitstream::StreamSample sample;
    input_.read_stream("looking for frames", [&](bitstream::BitSpan chunk) { sample.add(chunk); });
    const std::vector<uint8_t> bytes = sample.bytes();
    if (!word) word = bitstream::find_sync_word(Bytes(bytes));
    if (!word) {
      throw Error(
          "no sync word stands out from chance; give it with --sync, or use --lines if each line is a frame");
    }
    framing_ = bitstream::Framing::learn(Bytes(bytes), *word);
    options_.sync = {*word, framing_.bit_error_rate};
  }

  void for_each_head(const std::string& title, bitstream::FrameCutter::OnFrame take) {
    if (input_.framed()) {
      input_.read_frames(title, [&](bitstream::BitSpan frame, uint32_t length, uint64_t number) {
        take(bitstream::Head(frame.bytes(), length, number), 0);
      });
      return;
    }
    bitstream::FrameCutter cutter(framing_);
    input_.read_stream(title, [&](bitstream::BitSpan chunk) { cutter.push(chunk, take); });
    cutter.finish(take);
  }

  void print_frame(const bitstream::Head& head, uint64_t start, uint32_t kind) const {
    const std::string bytes = to_hex(head.bytes());
    if (!json_) return fmt::print("{}\t{}\t{}\t{}\t{}\n", head.number, kind, start, head.length, bytes);
    std::string line;
    JsonWriter json(line);
    json.begin_object().field("frame", head.number).field("kind", kind);
    if (!input_.framed()) json.field("offset", start);
    json.field("bytes", head.length).field("head", bytes).end_object();
    fmt::print("{}\n", line);
  }

  BitsInput input_;
  bitstream::MineOptions options_;
  std::string sync_;
  bool list_frames_ = false;
  bool rules_ = false;
  uint64_t first_sid_ = 1'900'001;
  bool json_ = false;
  bitstream::Framing framing_;
};

}  // namespace

void add_bits_mine(Command& weir) {
  Command command = BitsInput::subcommand(
      weir, "mine", "Learn the frequent sequences, kinds of frame and layouts of an unknown protocol");
  const auto mine = std::make_shared<BitsMine>();
  mine->declare(command);
  command.footer(
      "Examples:\n"
      "  weir bits mine plant.pcap --filter 'not ip'\n"
      "  weir bits mine downlink.bin --bit-order lsb --frames\n"
      "  weir bits mine plant.pcap --rules > plant.rules");
  command.run([mine] { return mine->run(); });
}

}  // namespace weir::cli
