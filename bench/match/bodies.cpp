// The inflater beside its peers, and COIN beside other ways to scan a compressed page.

#include <fmt/format.h>
#include <isa-l/igzip_lib.h>
#include <libdeflate.h>
#include <zlib.h>

#include "bench.h"
#include "paper_coin.h"
#include "rule_literals.h"

namespace weir::bench {
namespace {

/// Raw deflate, so that no peer is charged for a checksum that weir does not compute.
std::string deflate_page(const std::string& page) {
  uLongf size = compressBound(page.size());
  std::string out(size, '\0');
  compress2(reinterpret_cast<Bytef*>(out.data()), &size, as_bytes(page).data(), page.size(), 6);
  return out.substr(2, size - 6);
}

/// The other inflaters. Each returns a view of one shared buffer.
class Peers {
 public:
  explicit Peers(size_t largest) : buffer_(largest + kKiB) { inflateInit2(&zlib_, -15); }
  Peers(const Peers&) = delete;
  Peers& operator=(const Peers&) = delete;
  ~Peers() {
    inflateEnd(&zlib_);
    libdeflate_free_decompressor(libdeflate_);
  }

  Bytes zlib(Bytes input) {
    inflateReset(&zlib_);
    aim(zlib_, input);
    inflate(&zlib_, Z_FINISH);
    return {buffer_.data(), zlib_.total_out};
  }
  Bytes libdeflate(Bytes input) {
    size_t size = 0;
    libdeflate_deflate_decompress(libdeflate_, input.data(), input.size(), buffer_.data(), buffer_.size(),
                                  &size);
    return {buffer_.data(), size};
  }
  Bytes isal(Bytes input) {
    isal_inflate_init(isal_.get());
    aim(*isal_, input);
    isal_inflate_stateless(isal_.get());
    return {buffer_.data(), isal_->total_out};
  }

 private:
  template <typename Stream>
  void aim(Stream& stream, Bytes input) {
    stream.next_in = const_cast<uint8_t*>(input.data());
    stream.avail_in = input.size();
    stream.next_out = buffer_.data();
    stream.avail_out = buffer_.size();
  }

  std::vector<uint8_t> buffer_;
  z_stream zlib_{};
  libdeflate_decompressor* libdeflate_ = libdeflate_alloc_decompressor();
  std::unique_ptr<::inflate_state> isal_ = std::make_unique<::inflate_state>();
};

class BodyRace {
 public:
  using Scan = std::function<size_t(const match::Inflated&, match::Matches&)>;

  explicit BodyRace(const Texts& pages) {
    size_t largest = 0;
    for (const std::string& page : pages) {
      inputs_.push_back(deflate_page(page));
      bytes_ += page.size();
      largest = std::max(largest, page.size());
    }
    peers_ = std::make_unique<Peers>(largest);
  }

  /// Without a scanner, an entry counts bytes; with one, matches.
  void add_peers(const Hyperscan* hyperscan) {
    for (const auto& peer :
         {std::pair("zlib", &Peers::zlib), {"libdeflate", &Peers::libdeflate}, {"ISA-L", &Peers::isal}}) {
      add(std::string(peer.first) + (hyperscan != nullptr ? " + Hyperscan" : ""),
          [=, this](Bytes input, size_t&) {
            const Bytes text = (*peers_.*peer.second)(input);
            if (hyperscan == nullptr) return text.size();
            matches_.clear();
            hyperscan->scan(as_text(text), matches_);
            return matches_.size();
          });
    }
  }

  void add_weir(const std::string& name, match::InflateScratch& scratch, const Scan& scan = {},
                size_t cut = kGiB) {
    add(name, [&scratch, scan, cut, this](Bytes input, size_t& skipped) {
      size_t count = 0;
      match::Inflater inflater;
      for (size_t at = 0; at < input.size(); at += cut) {
        const bool final = at + cut >= input.size();
        inflater.feed(input.subspan(at, final ? input.size() - at : cut), final, scratch,
                      [&](const match::Inflated& piece) {
                        matches_.clear();
                        if (scan) skipped += scan(piece, matches_);
                        count += scan ? matches_.size() : piece.text.size() - piece.fresh;
                        return true;
                      });
      }
      return count;
    });
  }

  void print(std::string_view title, bool with_skipped) {
    const std::vector<double> seconds = race(contenders_, 5);
    fmt::print("\n| {} | MB/s of text | against the first |{}\n|---|--:|--:|{}\n", title,
               with_skipped ? " skipped |" : "", with_skipped ? "--:|" : "");
    for (size_t i = 0; i < names_.size(); ++i) {
      fmt::print("| {} | {:.0f} | {:.2f} × |", names_[i], static_cast<double>(bytes_) / 1e6 / seconds[i],
                 seconds[0] / seconds[i]);
      if (with_skipped)
        fmt::print(" {:.0f}% |", 100 * static_cast<double>(skipped_[i]) / static_cast<double>(bytes_));
      fmt::print("\n");
    }
    names_.clear();
    contenders_.clear();
    skipped_.clear();
  }

 private:
  void add(const std::string& name, const std::function<size_t(Bytes, size_t& skipped)>& one_page) {
    contenders_.emplace_back([this, one_page, index = names_.size()] {
      size_t count = 0;
      skipped_[index] = 0;
      for (const std::string& input : inputs_) count += one_page(as_bytes(input), skipped_[index]);
      return count;
    });
    names_.push_back(name);
    skipped_.push_back(0);
  }

  Texts inputs_;
  size_t bytes_ = 0;
  std::unique_ptr<Peers> peers_;
  match::Matches matches_;
  std::vector<std::string> names_;
  std::vector<Contender> contenders_;
  std::vector<size_t> skipped_;
};

}  // namespace

void compare_body_scanners(const rules::RuleSet& rules, const Texts& pages) {
  constexpr size_t kPacket = 1460;
  const match::Settings avx2{.isa = std::min(Isa::avx2, best_isa())};
  match::InflateScratch scratch({});
  match::InflateScratch without_tokens({.coin = false});
  match::InflateScratch avx2_scratch(avx2);
  match::InflateScratch portable_scratch({.isa = Isa::portable});
  match::InflateScratch every_token({});
  every_token.list_every_token();

  BodyRace table(pages);
  table.add_peers(nullptr);
  table.add_weir("weir", scratch);
  table.add_weir("weir, AVX2", avx2_scratch);
  table.add_weir("weir, portable", portable_scratch);
  table.add_weir("weir, 1,460 bytes a call", scratch, {}, kPacket);
  table.print("inflating", false);

  cli::RuleLiterals body;
  for (const rules::Rule& rule : rules.rules) {
    body.add_fast_pattern(rule, "file.data");
    body.add_fast_pattern(rule, "http.response_body");
  }
  const Hyperscan hyperscan(body.all(), false);
  const match::DfaSet dfa(body.all());
  const auto cam = match::compile(body.all(), {});
  const auto avx2_cam = match::compile(body.all(), avx2);
  const auto with = [](const match::LiteralSet& set) {
    return [&set](const match::Inflated& piece, match::Matches& out) {
      return match::CoinScanner().scan(set, piece, out);
    };
  };
  const auto paper = [&](match::PaperScanner::Method method) {
    return
        [scanner = match::PaperScanner(dfa, method)](
            const match::Inflated& piece, match::Matches& out) mutable { return scanner.scan(piece, out); };
  };
  table.add_peers(&hyperscan);
  table.add_weir("DFA, skipping nothing", without_tokens, with(dfa));
  table.add_weir("ACCH", every_token, paper(match::PaperScanner::Method::acch));
  table.add_weir("COIN, the paper's form", every_token, paper(match::PaperScanner::Method::coin));
  table.add_weir("weir, `match.coin: false`", without_tokens, with(*cam));
  table.add_weir("weir", scratch, with(*cam));
  table.add_weir("weir, AVX2", avx2_scratch, with(*avx2_cam));
  table.add_weir("weir, 1,460 bytes a call", scratch, with(*cam), kPacket);
  table.print(fmt::format("inflating and scanning for {} literals", body.all().size()), true);
}

}  // namespace weir::bench
