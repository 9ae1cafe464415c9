#include "weir/match/literal_set.h"

#include "bitsplit.h"
#include "cam.h"
#include "weir/base/error.h"
#include "weir/base/settings.h"
#include "weir/base/text.h"

namespace weir::match {
namespace {

constexpr uint32_t kLeastPrefixDepth = 6;
constexpr uint32_t kMostPrefixDepth = 12;

}  // namespace

void Settings::declare(SettingTable& table) {
  table.choice("match.engine", engine, {"cam", "bitsplit"}, "The algorithm that finds the rules' literals");
  // The default differs between machines, so it is named and not spelled out; no value can exceed the CPU.
  table.add({.key = "match.isa",
             .help = "The widest vector instructions to use, if the CPU has them",
             .accepts = "auto, portable, avx2 or avx512",
             .default_text = "auto",
             .assign = [this](std::string_view, const std::vector<std::string>& values) {
               for (const Isa named : {Isa::avx512, Isa::avx2, Isa::portable}) {
                 if (values.front() != "auto" && values.front() != name_of(named)) continue;
                 isa = std::min(named, best_isa());
                 return true;
               }
               return false;
             }});
  table.flag("match.coin", coin, "Do not scan again the text that a compressed body repeats");
  table.number("match.prefix-depth", prefix_depth, kLeastPrefixDepth, kMostPrefixDepth,
               "The most bytes of a literal that the CAM engine's first phase tests");
  table.add({.key = "match.bitsplit.bits",
             .help = "How many bits of each byte one bit-split automaton reads",
             .accepts = "1, 2, 4 or 8",
             .default_text = std::to_string(bitsplit_bits),
             .assign = [this](std::string_view, const std::vector<std::string>& values) {
               const uint32_t bits = parse_number<uint32_t>(values.front()).value_or(0);
               if (!is_tile_width(bits)) return false;
               bitsplit_bits = bits;
               return true;
             }});
  table.number("match.bitsplit.groups", bitsplit_groups, 1, kMostModules,
               "How many groups the bit-split engine divides a buffer's literals into");
}

std::unique_ptr<LiteralSet> compile(std::span<const Literal> literals, const Settings& settings) {
  for (const Literal& literal : literals) {
    if (literal.text.empty()) throw Error("literal " + std::to_string(literal.id) + " is empty");
  }
  if (settings.engine == Engine::bitsplit) return compile_bit_split(literals, settings);
  if (settings.prefix_depth < kLeastPrefixDepth) throw Error("match.prefix-depth is too small");
  return std::make_unique<CamSet>(literals, settings);
}

}  // namespace weir::match
