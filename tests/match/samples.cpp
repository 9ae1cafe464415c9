#include "samples.h"

#include <zlib.h>

#include <algorithm>

#include "weir/base/text.h"

namespace weir::match {

std::vector<Settings> every_engine() {
  std::vector<Settings> all;
  for (const Isa isa : supported_isas()) all.push_back({.isa = isa});
  all.push_back({.prefix_depth = 6});
  all.push_back({.prefix_depth = 8});
  for (const uint32_t bits : {1, 2, 4, 8})
    all.push_back({.engine = Engine::bitsplit, .bitsplit_bits = bits, .bitsplit_groups = 12 / bits});
  return all;
}

std::string describe(const Settings& settings) {
  if (settings.engine == Engine::bitsplit) return "bitsplit " + std::to_string(settings.bitsplit_bits);
  return "cam " + std::string(name_of(settings.isa)) + " depth " + std::to_string(settings.prefix_depth);
}

Matches sorted(Matches matches) {
  std::sort(matches.data(), matches.data() + matches.size(),
            [](const Match& a, const Match& b) { return a.end != b.end ? a.end < b.end : a.id < b.id; });
  return matches;
}

Matches naive_scan(std::span<const Literal> literals, std::string_view text, size_t from) {
  const std::string lower_text = to_lower(text);
  Matches matches;
  for (const Literal& literal : literals) {
    const std::string wanted = literal.nocase ? to_lower(literal.text) : std::string(literal.text);
    const std::string_view searched = literal.nocase ? lower_text : text;
    for (size_t at = searched.find(wanted); at != std::string::npos; at = searched.find(wanted, at + 1)) {
      if (at + wanted.size() > from)
        matches.push_back({literal.id, static_cast<uint32_t>(at + wanted.size())});
    }
  }
  return sorted(matches);
}

std::string Sampler::text(size_t size) {
  // Bytes that differ only in the case bit, letters and not.
  constexpr std::string_view kFew("aAbB\0 @`[{\xc1\xe1zZ", 14);
  const size_t style = below(4);
  std::string text;
  while (text.size() < size) {
    const size_t kind = below(20);
    if (kind < 9 && !text.empty()) {
      const size_t distance = 1 + below(std::min<size_t>(text.size(), kind < 2 ? 80 : 32768));
      for (size_t left = 3 + below(below(6) == 0 ? 700 : 24); left > 0;) {
        const size_t count = std::min(left, distance);
        text += text.substr(text.size() - distance, count);
        left -= count;
      }
    } else if (kind == 9) {
      text.append(below(below(8) == 0 ? 300 : 12), kFew[below(kFew.size())]);
    } else {
      for (size_t n = below(12); n > 0; --n) {
        // The skewed style makes Huffman codes of every length.
        const size_t skewed = below(size_t{1} << below(9)) >> below(4);
        text += style == 0
                    ? kFew[below(kFew.size())]
                    : static_cast<char>(style == 1 ? below(256) : 'a' + (style == 2 ? skewed : below(26)));
      }
    }
  }
  text.resize(size);
  return text;
}

std::vector<Literal> Sampler::literals(std::string_view text, size_t count, size_t shortest, size_t longest) {
  std::vector<Literal> literals;
  for (uint32_t id = 0; id < count; ++id) {
    const size_t size = std::min(text.size(), shortest + below(longest - shortest + 1));
    std::string_view piece = text.substr(below(text.size() - size + 1), size);
    if (below(3) == 0) {
      std::string& changed = *changed_.emplace_back(std::make_unique<std::string>(piece));
      changed[below(size)] ^= below(2) == 0 ? 0x20 : 1 << below(8);
      piece = changed;
    } else if (id > 0 && below(16) == 0) {
      piece = literals[below(id)].text;
    }
    literals.push_back({piece, below(2) == 0, id});
  }
  return literals;
}

std::string deflate_with_zlib(std::string_view text, const Deflation& how) {
  z_stream stream{};
  deflateInit2(&stream, how.level, Z_DEFLATED, how.wrapper, how.memory_level, how.strategy);
  std::string out(2 * text.size() + 256 + (how.flush_every > 0 ? 16 * text.size() / how.flush_every : 0),
                  '\0');
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = out.size();
  do {
    const std::string_view part = text.substr(0, how.flush_every > 0 ? how.flush_every : text.size());
    text.remove_prefix(part.size());
    stream.next_in = const_cast<Bytef*>(as_bytes(part).data());
    stream.avail_in = part.size();
    deflate(&stream, text.empty() ? Z_FINISH : text.size() % 3 == 0 ? Z_PARTIAL_FLUSH : Z_SYNC_FLUSH);
  } while (!text.empty());
  out.resize(stream.total_out);
  deflateEnd(&stream);
  return out;
}

Inflation inflate_with_zlib(std::string_view compressed, int wrapper) {
  z_stream stream{};
  inflateInit2(&stream, wrapper);
  stream.next_in = const_cast<Bytef*>(as_bytes(compressed).data());
  stream.avail_in = compressed.size();
  Inflation result;
  int code = Z_OK;
  while (code == Z_OK) {
    char buffer[16384];
    stream.next_out = reinterpret_cast<Bytef*>(buffer);
    stream.avail_out = sizeof buffer;
    code = inflate(&stream, Z_NO_FLUSH);
    result.text.append(buffer, sizeof buffer - stream.avail_out);
  }
  inflateEnd(&stream);
  if (code != Z_BUF_ERROR)
    result.status = code == Z_STREAM_END ? Inflater::Status::done : Inflater::Status::corrupt;
  return result;
}

}  // namespace weir::match
