// Keywords that decode or measure a buffer themselves.
#include <array>
#include <cmath>

#include "digest.h"
#include "draft.h"
#include "weir/base/cursor.h"

namespace weir::rules {
namespace {

template <typename T>
Step as_step(T probe) {
  return std::shared_ptr<const Probe>(std::make_shared<const T>(std::move(probe)));
}

/// The identifier and length octets of X.690, section 8.1.
struct BerHeader {
  uint8_t identifier = 0;
  uint64_t length = 0;
  bool is_definite = true;

  bool is_constructed() const { return (identifier & 0x20) != 0; }

  static BerHeader read(Cursor& in) {
    BerHeader header{in.u8()};
    if ((header.identifier & 0x1f) == 0x1f) {
      while ((in.u8() & 0x80) != 0) continue;
    }
    const uint8_t first = in.u8();
    header.is_definite = first != 0x80;
    if (first > 0x88) in.fail();
    header.length = first < 0x80 ? first : in.be(first & 0x7f);
    return header;
  }
};

/// Looks for lengths that have overflowed decoders.
struct Asn1Probe : Probe {
  static constexpr int kMaxElements = 1000;
  static constexpr uint8_t kBitString = 3;
  static constexpr uint8_t kReal = 9;

  bool run(Bytes buffer, size_t& cursor, Bytes) const override {
    const int64_t start = offset + (relative ? static_cast<int64_t>(cursor) : 0);
    if (start < 0 || static_cast<size_t>(start) >= buffer.size()) return false;
    // A constructed element's content is more elements, so one flat walk visits them all.
    Cursor in(buffer.subspan(start));
    for (int element = 0; element < kMaxElements && !in.empty(); ++element) {
      const BerHeader header = BerHeader::read(in);
      if (!in.ok() || header.length > in.remaining()) return false;
      if (oversize_length && header.length > *oversize_length) return true;
      if (header.is_constructed()) continue;
      const Bytes content = in.take(header.length);
      if (content.empty()) continue;
      if (bitstring_overflow && header.identifier == kBitString && content[0] > content.size() * 8)
        return true;
      if (double_overflow && header.identifier == kReal && (content[0] & 0xc0) == 0 && content.size() > 256)
        return true;
    }
    return false;
  }

  std::optional<uint64_t> oversize_length;
  int32_t offset = 0;
  bool relative = false;
  bool bitstring_overflow = false;
  bool double_overflow = false;
};

void parse_asn1(Draft& draft, const Option& option) {
  std::string words(option.value);
  std::replace(words.begin(), words.end(), ',', ' ');
  std::string_view rest = words;
  const auto next = [&rest] {
    const auto [word, later] = first_word(rest);
    rest = later;
    return word;
  };
  Asn1Probe probe;
  for (std::string_view word = next(); !word.empty(); word = next()) {
    if (word == "bitstring_overflow") {
      probe.bitstring_overflow = true;
    } else if (word == "double_overflow") {
      probe.double_overflow = true;
    } else if (word == "oversize_length") {
      probe.oversize_length = read_unsigned(next());
    } else if (word == "absolute_offset" || word == "relative_offset") {
      probe.relative = word == "relative_offset";
      probe.offset = read_c_signed(next(), -65535, 65535);
    } else {
      reject_word(word, {"bitstring_overflow", "double_overflow", "oversize_length", "absolute_offset",
                         "relative_offset"});
    }
  }
  draft.packet_keyword = option.name;
  draft.add(as_step(probe));
}

/// ber_data moves to the content of the element at the cursor, and ber_skip past it.
struct BerProbe : Probe {
  bool run(Bytes buffer, size_t& cursor, Bytes) const override {
    Cursor in(buffer);
    in.skip(cursor);
    const BerHeader header = BerHeader::read(in);
    if (in.ok() && header.identifier != identifier) return is_optional;
    if (skips) in.skip(header.length);
    if (in.ok()) cursor = buffer.size() - in.remaining();
    return in.ok();
  }

  uint8_t identifier = 0;
  bool skips = false;
  bool is_optional = false;
};

void parse_ber(Draft& draft, const Option& option) {
  const auto [identifier, flag] = cut(option.value, ',');
  BerProbe probe;
  probe.identifier = read_unsigned(identifier, kMax8);
  probe.skips = option.keyword->name == "ber_skip";
  probe.is_optional = !flag.empty() && choose<bool>(flag, {{"optional", true}});
  draft.add(as_step(probe));
}

/// Shannon's, in bits a byte. It is compared in millionths.
struct EntropyProbe : Probe {
  static constexpr double kScale = 1e6;

  bool run(Bytes buffer, size_t&, Bytes) const override {
    if (offset >= buffer.size()) return false;
    buffer = buffer.subspan(offset);
    if (bytes != 0 && bytes < buffer.size()) buffer = buffer.first(bytes);
    std::array<size_t, 256> counts{};
    for (const uint8_t byte : buffer) ++counts[byte];
    double entropy = 0;
    for (const size_t count : counts) {
      const double share = static_cast<double>(count) / static_cast<double>(buffer.size());
      if (count != 0) entropy -= share * std::log2(share);
    }
    return comparison.holds(std::llround(entropy * kScale));
  }

  size_t offset = 0;
  size_t bytes = 0;
  Comparison comparison;
};

Comparison read_entropy_comparison(std::string_view text) {
  std::string scaled;
  for (const char* at = text.data(); at != text.data() + text.size();) {
    if (!is_digit(*at)) {
      scaled.push_back(*at++);
      continue;
    }
    double number = 9;
    at = std::from_chars(at, text.data() + text.size(), number, std::chars_format::fixed).ptr;
    if (number > 8) reject_value(text, "an entropy from 0 to 8");
    scaled += std::to_string(std::llround(number * EntropyProbe::kScale));
  }
  return read_comparison(scaled, kMax32);
}

void parse_entropy(Draft& draft, const Option& option) {
  EntropyProbe probe;
  bool has_value = false;
  for (const std::string_view item : split(option.value, ',')) {
    const auto [name, value] = first_word(item);
    if (name == "offset") {
      probe.offset = read_unsigned(value);
    } else if (name == "bytes") {
      probe.bytes = read_unsigned(value);
    } else if (name == "value") {
      probe.comparison = read_entropy_comparison(value);
      has_value = true;
    } else {
      reject_word(name, {"value", "offset", "bytes"});
    }
  }
  if (!has_value) reject(reason::kValue, option.value, "'value' is missing");
  draft.add(as_step(probe));
}

/// A Sun RPC call (RFC 5531), with or without TCP's record mark.
struct RpcProbe : Probe {
  bool run(Bytes buffer, size_t&, Bytes) const override { return is_call(buffer, 0) || is_call(buffer, 4); }

  bool is_call(Bytes buffer, size_t start) const {
    Cursor in(buffer);
    in.skip(start + 4);
    if (in.be32() != 0 || in.be32() != 2) return false;
    for (const std::optional<uint32_t>& number : numbers) {
      const uint32_t found = in.be32();
      if (number.value_or(found) != found) return false;
    }
    return in.ok();
  }

  std::array<std::optional<uint32_t>, 3> numbers;  ///< program, version, procedure
};

void parse_rpc(Draft& draft, const Option& option) {
  const std::vector<std::string_view> items = split(option.value, ',');
  RpcProbe probe;
  if (items.size() > probe.numbers.size()) reject_value(option.value, "program,version,procedure");
  for (size_t i = 0; i < items.size(); ++i) {
    if (i == 0 || items[i] != "*") probe.numbers[i] = read_unsigned(items[i]);
  }
  draft.packet_keyword = option.name;
  draft.add(as_step(probe));
}

/// Snort 3's md5, sha256 and sha512: a content known only by its digest.
struct DigestProbe : Probe {
  bool run(Bytes buffer, size_t& cursor, Bytes) const override {
    const size_t start = offset + (relative ? cursor : 0);
    const bool found = start + length <= buffer.size() &&
                       digest_of(algorithm, as_text(buffer.subspan(start, length))) == digest;
    if (found && !negated) cursor = start + length;
    return found != negated;
  }

  std::string digest;
  size_t offset = 0;
  size_t length = 0;
  Digest algorithm = Digest::md5;
  bool relative = false;
  bool negated = false;
};

template <Digest kDigest>
void parse_digest_content(Draft& draft, const Option& option) {
  auto [digest, rest] = cut(option.value, ',');
  DigestProbe probe;
  probe.algorithm = kDigest;
  probe.negated = take_negation(digest);
  std::string digits(unquote(digest));
  std::erase(digits, '|');
  probe.digest = decode_hex(digits).value_or("");
  if (probe.digest.size() != digest_of(kDigest, "").size()) reject_value(digest, "a digest in hexadecimal");
  for (const std::string_view item : split(rest, ',')) {
    const auto [name, value] = first_word(item);
    if (name == "length") {
      probe.length = read_unsigned(value, kMax16);
    } else if (name == "offset") {
      probe.offset = read_unsigned(value, kMax16);
    } else if (item == "relative") {
      probe.relative = true;
    } else {
      reject_word(name, {"length", "offset", "relative"});
    }
  }
  if (probe.length == 0) reject(reason::kValue, option.value, "'length' is missing");
  draft.add(as_step(std::move(probe)));
}

constexpr Keyword kProbeKeywords[] = {
    {"asn1", parse_asn1},
    {"ber_data", parse_ber, Takes::value, kSnort3, {}, Role::match},
    {"ber_skip", parse_ber, Takes::value, kSnort3, {}, Role::match},
    {"entropy", parse_entropy, Takes::value, kSuricata},
    {"rpc", parse_rpc},
    {"md5", parse_digest_content<Digest::md5>, Takes::value, kSnort3, {}, Role::match},
    {"sha256", parse_digest_content<Digest::sha256>, Takes::value, kSnort3, {}, Role::match},
    {"sha512", parse_digest_content<Digest::sha512>, Takes::value, kSnort3, {}, Role::match}};

}  // namespace

std::span<const Keyword> probe_keywords() { return kProbeKeywords; }

}  // namespace weir::rules
