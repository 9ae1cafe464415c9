// Transforms, which rewrite a sticky buffer before it is searched.
#include <libpsl.h>
#include <zlib.h>

#include "digest.h"
#include "draft.h"

namespace weir::rules {
namespace {

using Rewrite = void (*)(const Transform&, std::string&);

constexpr uint32_t kExtractionMatchLimit = 100'000;
constexpr uint64_t kDefaultInflatedSize = 1024;
constexpr uint64_t kMaxInflatedSize = 16 * kMiB;

template <typename T>
const T& argument_of(const Transform& transform) {
  return *static_cast<const T*>(transform.argument.get());
}

void add_transform(Draft& draft, const Option& option, Rewrite rewrite,
                   std::shared_ptr<const void> argument) {
  std::string name(option.keyword->name);
  if (!option.value.empty()) name.append(":").append(option.value);
  draft.transform({std::move(name), std::move(argument), rewrite});
}

template <Rewrite kRewrite>
void parse_plain_transform(Draft& draft, const Option& option) {
  add_transform(draft, option, kRewrite, nullptr);
}

void prefix_dot(const Transform&, std::string& buffer) { buffer.insert(buffer.begin(), '.'); }
void strip_whitespace(const Transform&, std::string& buffer) { std::erase_if(buffer, is_space); }

void compress_whitespace(const Transform&, std::string& buffer) {
  const auto both_spaces = [](char a, char b) { return is_space(a) && is_space(b); };
  buffer.erase(std::unique(buffer.begin(), buffer.end(), both_spaces), buffer.end());
}

void lower_all(const Transform&, std::string& buffer) {
  for (char& c : buffer) c = ascii_lower(c);
}

void upper_all(const Transform&, std::string& buffer) {
  for (char& c : buffer) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c;
}

template <Digest kDigest>
void replace_with_digest(const Transform&, std::string& buffer) {
  buffer = digest_of(kDigest, buffer);
}

void decode_url(const Transform&, std::string& buffer) {
  size_t kept = 0;
  for (size_t at = 0; at < buffer.size(); ++at) {
    char c = buffer[at] == '+' ? ' ' : buffer[at];
    if (c == '%' && at + 2 < buffer.size() && hex_value(buffer[at + 1]) >= 0 &&
        hex_value(buffer[at + 2]) >= 0) {
      c = static_cast<char>(hex_value(buffer[at + 1]) << 4 | hex_value(buffer[at + 2]));
      at += 2;
    }
    buffer[kept++] = c;
  }
  buffer.resize(kept);
}

void lower_header_names(const Transform&, std::string& buffer) {
  bool in_name = true;
  for (char& c : buffer) {
    in_name = c == '\n' || (in_name && c != ':');
    if (in_name) c = ascii_lower(c);
  }
}

void strip_pseudo_headers(const Transform&, std::string& buffer) {
  size_t kept = 0;
  bool at_line_start = true;
  bool in_pseudo_header = false;
  for (const char c : buffer) {
    if (at_line_start) in_pseudo_header = c == ':';
    at_line_start = c == '\n';
    if (!in_pseudo_header) buffer[kept++] = c;
  }
  buffer.resize(kept);
}

/// By the Public Suffix List that libpsl was built with. A name that has no such part comes out empty.
template <const char* (*kPart)(const psl_ctx_t*, const char*)>
void keep_domain_part(const Transform& self, std::string& buffer) {
  std::string lower = buffer;
  lower_all(self, lower);
  const char* part = kPart(psl_builtin(), lower.c_str());
  buffer.erase(0, part == nullptr ? buffer.size() : part - lower.c_str());
}

void keep_first_group(const Transform& self, std::string& buffer) {
  thread_local RegexScratch scratch(kExtractionMatchLimit);
  const Bytes subject = as_bytes(buffer);
  if (argument_of<Regex>(self).search(subject, 0, true, scratch).kind != Regex::Result::Kind::match) return;
  buffer = std::string(as_text(scratch.group(subject, 1)));
}

void parse_pcrexform(Draft& draft, const Option& option) {
  const std::shared_ptr<const Regex> regex = draft.environment().regex(unquote(option.value), "");
  if (regex->groups() == 0) reject(reason::kValue, option.value, "the expression has no group to keep");
  add_transform(draft, option, keep_first_group, regex);
}

struct XorKey {
  std::string bytes;  ///< empty if the key is read from the buffer
  size_t key_offset = 0;
  size_t key_size = 0;
  size_t start = 0;
};

void undo_xor(const Transform& self, std::string& buffer) {
  const auto& source = argument_of<XorKey>(self);
  if (source.key_offset + source.key_size > buffer.size()) return;
  const std::string key =
      source.bytes.empty() ? buffer.substr(source.key_offset, source.key_size) : source.bytes;
  for (size_t at = source.start; at < buffer.size(); ++at)
    buffer[at] ^= key[(at - source.start) % key.size()];
}

void parse_xor(Draft& draft, const Option& option) {
  XorKey key;
  for (const std::string_view item : split(option.value, ',')) {
    const auto [name, value] = first_word(item);
    if (name == "offset") {
      key.start = read_unsigned(value);
    } else if (name == "extract") {
      key.key_size = read_unsigned(first_word(value).first, kMax8);
      key.key_offset = read_unsigned(first_word(value).second, kMax16);
    } else {
      key.bytes = decode_hex(unquote(item)).value_or("");
    }
  }
  if (key.bytes.empty() == (key.key_size == 0))
    reject_value(option.value, "a key in hexadecimal, or 'extract BYTES OFFSET'");
  add_transform(draft, option, undo_xor, std::make_shared<const XorKey>(std::move(key)));
}

struct Base64Part {
  size_t offset = 0;
  size_t bytes = 0;
  Base64Mode mode = Base64Mode::rfc4648;
};

/// What cannot be decoded at all stays as it is.
void undo_base64(const Transform& self, std::string& buffer) {
  const auto& part = argument_of<Base64Part>(self);
  if (part.offset + part.bytes > buffer.size()) return;
  const std::string_view text =
      std::string_view(buffer).substr(part.offset, part.bytes == 0 ? buffer.size() : part.bytes);
  std::string decoded = decode_base64(text, part.mode);
  if (!decoded.empty()) buffer = std::move(decoded);
}

void parse_from_base64(Draft& draft, const Option& option) {
  Base64Part part;
  for (const std::string_view item : split(option.value, ',')) {
    const auto [name, value] = first_word(item);
    if (name == "offset") {
      part.offset = read_unsigned(value, kMax16);
    } else if (name == "bytes") {
      part.bytes = read_unsigned(value, kMax16);
    } else if (name == "mode") {
      part.mode = choose<Base64Mode>(value, {{"strict", Base64Mode::strict},
                                             {"rfc4648", Base64Mode::rfc4648},
                                             {"rfc2045", Base64Mode::rfc2045}});
    } else if (!item.empty()) {
      reject_word(name, {"offset", "bytes", "mode"});
    }
  }
  add_transform(draft, option, undo_base64, std::make_shared<const Base64Part>(part));
}

template <int kWindowBits>
void inflate_buffer(const Transform& self, std::string& buffer) {
  std::string out(argument_of<uint64_t>(self), '\0');
  z_stream stream{};
  if (inflateInit2(&stream, kWindowBits) == Z_OK) {
    stream.next_in = reinterpret_cast<Bytef*>(buffer.data());
    stream.avail_in = buffer.size();
    stream.next_out = reinterpret_cast<Bytef*>(out.data());
    stream.avail_out = out.size();
    inflate(&stream, Z_SYNC_FLUSH);
    inflateEnd(&stream);
  }
  buffer.assign(out, 0, stream.total_out);
}

template <int kWindowBits>
void parse_inflating_transform(Draft& draft, const Option& option) {
  const auto [name, value] = first_word(option.value);
  if (!name.empty() && name != "max-size") reject_word(name, {"max-size"});
  const uint64_t size = name.empty() ? kDefaultInflatedSize : read_unsigned(value, kMaxInflatedSize);
  if (size == 0) reject_value(value, "a size from 1");
  add_transform(draft, option, inflate_buffer<kWindowBits>, std::make_shared<const uint64_t>(size));
}

/// Negative numbers count from the end.
struct Slice {
  int64_t offset = 0;
  std::optional<int64_t> bytes;
  bool truncate = false;
};

void keep_slice(const Transform& self, std::string& buffer) {
  const auto& slice = argument_of<Slice>(self);
  const auto size = static_cast<int64_t>(buffer.size());
  int64_t start = slice.offset < 0 ? size + slice.offset : slice.offset;
  if (slice.truncate) start = std::clamp<int64_t>(start, 0, size);
  int64_t end = !slice.bytes ? size : *slice.bytes < 0 ? size + *slice.bytes : start + *slice.bytes;
  if (slice.truncate) end = std::min(end, size);
  buffer = start < 0 || end > size || end < start ? std::string() : buffer.substr(start, end - start);
}

void parse_subslice(Draft& draft, const Option& option) {
  constexpr int32_t kMost = 1 << 30;
  std::vector<std::string_view> items = split(option.value, ',');
  Slice slice;
  slice.truncate = std::erase(items, "truncate") > 0;
  if (items.empty() || items.size() > 2) reject_value(option.value, "offset[,bytes][,truncate]");
  slice.offset = read_c_signed(items[0], -kMost, kMost);
  if (items.size() == 2) slice.bytes = read_c_signed(items[1], -kMost, kMost);
  add_transform(draft, option, keep_slice, std::make_shared<const Slice>(slice));
}

template <Rewrite kRewrite>
constexpr Keyword plain_transform(std::string_view name) {
  return {name, parse_plain_transform<kRewrite>, Takes::nothing, kSuricata};
}

constexpr Keyword kTransformKeywords[] = {
    plain_transform<prefix_dot>("dotprefix"),
    plain_transform<strip_whitespace>("strip_whitespace"),
    plain_transform<compress_whitespace>("compress_whitespace"),
    plain_transform<lower_all>("to_lowercase"),
    plain_transform<upper_all>("to_uppercase"),
    plain_transform<replace_with_digest<Digest::md5>>("to_md5"),
    plain_transform<replace_with_digest<Digest::sha1>>("to_sha1"),
    plain_transform<replace_with_digest<Digest::sha256>>("to_sha256"),
    plain_transform<decode_url>("url_decode"),
    plain_transform<lower_header_names>("header_lowercase"),
    plain_transform<strip_pseudo_headers>("strip_pseudo_headers"),
    plain_transform<keep_domain_part<psl_registrable_domain>>("domain"),
    plain_transform<keep_domain_part<psl_unregistrable_domain>>("tld"),
    {"pcrexform", parse_pcrexform, Takes::value, kSuricata},
    {"xor", parse_xor, Takes::value, kSuricata},
    {"from_base64", parse_from_base64, Takes::either, kSuricata},
    {"gunzip", parse_inflating_transform<16 + MAX_WBITS>, Takes::either, kSuricata},
    {"zlib_deflate", parse_inflating_transform<MAX_WBITS>, Takes::either, kSuricata},
    {"subslice", parse_subslice, Takes::value, kSuricata}};

}  // namespace

std::span<const Keyword> transform_keywords() { return kTransformKeywords; }

}  // namespace weir::rules
