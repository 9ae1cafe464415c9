#include <fmt/format.h>
#include <hs.h>

#include <chrono>
#include <filesystem>
#include <set>

#include "bench.h"
#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/capture/file_reader.h"
#include "weir/decode/decoder.h"
#include "weir/engine/engine.h"

namespace weir::bench {
namespace {

int append_match(unsigned id, unsigned long long, unsigned long long end, unsigned, void* out) {
  static_cast<match::Matches*>(out)->push_back({id, static_cast<uint32_t>(end)});
  return 0;
}

Texts read_pages(const std::string& folder) {
  const std::set<std::filesystem::path> paths(std::filesystem::directory_iterator(folder), {});
  Texts pages;
  for (const auto& path : paths) pages.push_back(read_file(path));
  return pages;
}

Texts read_payloads(const std::string& path) {
  CounterRegistry counters;
  decode::Decoder decoder({}, counters);
  Texts payloads;
  capture::for_each_frame(path, [&](const Frame& frame) {
    decode::Packet packet;
    decoder.decode(frame, packet);
    if (!packet.payload.empty()) payloads.emplace_back(as_text(packet.payload));
  });
  return payloads;
}

}  // namespace

Hyperscan::Hyperscan(std::span<const match::Literal> literals, bool streaming) {
  std::vector<const char*> texts;
  std::vector<unsigned> flags;
  std::vector<unsigned> ids;
  std::vector<size_t> lengths;
  for (const match::Literal& literal : literals) {
    texts.push_back(literal.text.data());
    flags.push_back(literal.nocase ? HS_FLAG_CASELESS : 0);
    ids.push_back(literal.id);
    lengths.push_back(literal.text.size());
  }
  hs_compile_error_t* error = nullptr;
  if (hs_compile_lit_multi(texts.data(), flags.data(), ids.data(), lengths.data(), texts.size(),
                           streaming ? HS_MODE_STREAM : HS_MODE_BLOCK, nullptr, &database_,
                           &error) != HS_SUCCESS) {
    throw Error(std::string("Hyperscan: ") + error->message);
  }
  hs_alloc_scratch(database_, &scratch_);
}

Hyperscan::~Hyperscan() {
  hs_free_scratch(scratch_);
  hs_free_database(database_);
}

void Hyperscan::scan(std::string_view text, match::Matches& out) const {
  hs_scan(database_, text.data(), text.size(), 0, scratch_, append_match, &out);
}

size_t Hyperscan::stream(std::string_view text, size_t cut, match::Matches& out) const {
  hs_stream_t* stream = nullptr;
  hs_open_stream(database_, 0, &stream);
  size_t count = 0;
  for (size_t at = 0; at < text.size(); at += cut) {
    out.clear();
    hs_scan_stream(stream, &text[at], std::min(cut, text.size() - at), 0, scratch_, append_match, &out);
    count += out.size();
  }
  hs_close_stream(stream, scratch_, nullptr, nullptr);
  return count;
}

double seconds_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

std::vector<double> race(const std::vector<Contender>& contenders, int rounds,
                         std::optional<size_t> outsider) {
  std::vector<double> best(contenders.size(), 1e9);
  std::vector<size_t> counts(contenders.size());
  for (int round = 0; round < rounds; ++round) {
    for (size_t i = 0; i < contenders.size(); ++i) {
      best[i] = std::min(best[i], seconds_of([&] { counts[i] = contenders[i](); }));
      if (counts[i] == counts[0]) continue;
      const std::string difference = fmt::format("contender {} counted {}, not {}", i, counts[i], counts[0]);
      if (i != outsider) throw Error(difference);
      if (round == 0) fmt::print(stderr, "{}\n", difference);
    }
  }
  return best;
}

}  // namespace weir::bench

int main(int argc, char** argv) try {
  using namespace weir;
  const std::string_view part = argc == 5 ? argv[1] : "";
  if (part != "cam" && part != "coin") throw Error("usage: match_bench cam|coin RULES PAGES CAPTURE");
  const rules::RuleSet rules = rules::load({.files = {argv[2]}}, engine::vocabulary());
  const bench::Texts pages = bench::read_pages(argv[3]);
  if (part == "cam") bench::compare_literal_matchers(rules, pages, bench::read_payloads(argv[4]));
  if (part == "coin") bench::compare_body_scanners(rules, pages);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
