// The inflater against zlib, and COIN against a plain scan. The first byte chooses the cuts and the kernels.

#include "weir/match/inflate.h"

#include <zlib.h>

#include <algorithm>
#include <optional>

#include "fuzz.h"

namespace weir::fuzz {
namespace {

constexpr size_t kMostText = 400 * kKiB;
constexpr int kRawDeflate = -15;

std::string deflated(const std::string& text, int level, int strategy, int wrapper) {
  z_stream stream{};
  deflateInit2(&stream, level, Z_DEFLATED, wrapper, 3, strategy);
  std::string out(deflateBound(&stream, text.size()), '\0');
  stream.next_in = const_cast<Bytef*>(as_bytes(text).data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = out.size();
  deflate(&stream, Z_FINISH);
  out.resize(stream.total_out);
  deflateEnd(&stream);
  return out;
}

/// Returns zlib's last code, or nothing if it refused a count of codes, as it does some that RFC 1951 allows.
std::optional<int> inflate_raw(Bytes input, std::string& text) {
  z_stream stream{};
  inflateInit2(&stream, kRawDeflate);
  text.resize(kMostText);
  stream.next_in = const_cast<Bytef*>(input.data());
  stream.avail_in = input.size();
  stream.next_out = reinterpret_cast<Bytef*>(text.data());
  stream.avail_out = text.size();
  const int code = inflate(&stream, Z_SYNC_FLUSH);
  text.resize(stream.total_out);
  const bool too_many = stream.msg != nullptr && std::string_view(stream.msg).starts_with("too many length");
  inflateEnd(&stream);
  return too_many ? std::nullopt : std::optional(code);
}

}  // namespace

std::vector<std::string> seeds() {
  std::string page;
  for (unsigned i = 0; i < 300; ++i) {
    page += "<a href=\"/" + std::to_string(i * i * 7919) + "\">a marker</a>" + std::string(i % 23, ' ');
    if (i % 40 == 39) page += page.substr(i, 400);
  }
  std::vector<std::string> inputs;
  for (const char choice : {'\x00', '\x15', '\xfe'}) {
    for (const int strategy : {Z_DEFAULT_STRATEGY, Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE}) {
      inputs.push_back(choice +
                       deflated(page.substr(0, choice == 0 ? 300 : page.size()), 6, strategy, kRawDeflate));
    }
    inputs.push_back(choice + deflated(page.substr(0, 200), 0, Z_DEFAULT_STRATEGY, kRawDeflate));
    inputs.push_back(choice + deflated("a mar", 6, Z_DEFAULT_STRATEGY, 31) +
                     deflated("ker", 6, Z_DEFAULT_STRATEGY, 31));
    inputs.push_back(choice + deflated("a marker", 6, Z_DEFAULT_STRATEGY, 15));
  }
  return inputs;
}

void run(Bytes input) {
  if (input.size() < 3) return;
  const match::Settings settings{.isa = std::min(static_cast<Isa>(input[0] % 3), best_isa())};
  const size_t cut = 1 + input[0] / 3 * (input[0] / 3) * (input[0] / 3);
  input = input.subspan(1);
  const std::vector<match::Literal> literals{{"a marker", true, 0},
                                             {"9\">", false, 1},
                                             {"</a>               <a href=\"/", false, 2},
                                             {"        ", false, 3}};
  const auto set = match::compile(literals, settings);

  match::InflateScratch scratch(settings);
  match::Inflater inflater;
  std::string text;
  auto status = match::Inflater::Status::more;
  for (size_t at = 0; at < input.size(); at += cut) {
    status = inflater.feed(input.subspan(at, std::min(cut, input.size() - at)), false, scratch,
                           [&](const match::Inflated& piece) {
                             match::Matches skipping;
                             match::Matches plain;
                             match::CoinScanner().scan(*set, piece, skipping);
                             set->scan(piece.text, piece.fresh, plain);
                             std::sort(skipping.begin(), skipping.end());
                             std::sort(plain.begin(), plain.end());
                             require(skipping == plain, "COIN finds what a scan finds");
                             text += as_text(piece.text.subspan(piece.fresh));
                             return text.size() < kMostText;
                           });
    require(inflater.memory() < 48 * kKiB, "an idle stream is small");
  }

  // zlib judges wrappers more strictly than weir does, so only raw streams are compared.
  if (input[0] == 0x1f || input[0] % 16 == 8 || text.size() >= kMostText) return;
  std::string expected;
  const std::optional<int> code = inflate_raw(input, expected);
  if (!code) return require(text.starts_with(expected), "the text starts with zlib's");
  require(text == expected, "the text is zlib's");
  require((status == match::Inflater::Status::done) == (code == Z_STREAM_END), "it ends where zlib ends");
}

}  // namespace weir::fuzz
