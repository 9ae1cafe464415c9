#include "weir/bitstream/dump.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/base/text.h"

namespace weir::bitstream {
namespace {

constexpr size_t kChunkBytes = 64 * kKiB;
constexpr size_t kLongestLine = kMiB;

class ChunkFile {
 public:
  explicit ChunkFile(const std::string& path)
      : path_(path), file_(::open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (!file_) throw_errno("cannot read " + printable(path));
  }

  /// Empty at the end.
  Bytes next() {
    size_t filled = 0;
    while (filled < buffer_.size()) {
      const ssize_t got = ::read(file_.get(), &buffer_[filled], buffer_.size() - filled);
      if (got == 0) break;
      if (got < 0 && errno != EINTR) throw_errno("cannot read " + printable(path_));
      if (got > 0) filled += got;
    }
    return {buffer_.data(), filled};
  }

 private:
  std::string path_;
  FileDescriptor file_;
  std::vector<uint8_t> buffer_ = std::vector<uint8_t>(kChunkBytes);
};

/// Turns text into bits. It passes over NULs and the bytes of byte-order marks, which makes UTF-16 readable.
class DigitReader {
 public:
  DigitReader(std::string_view path, bool hex) : path_(path), hex_(hex) {}

  /// Returns true at the end of a line.
  bool take(char c, BitString& out) {
    if (c == '\0') return false;
    const bool after_return = std::exchange(previous_, c) == '\r';
    if (c == '\n' || c == '\r') {
      end_word(out);
      in_comment_ = false;
      line_ += c == '\r' || !after_return;
      return true;
    }
    if (in_comment_) return false;
    const int value = hex_value(c);
    if (value >= 0 && (hex_ || value < 2)) {
      take_digit(value, out);
    } else if (hex_ && ascii_lower(c) == 'x' && digits_ == 1 && first_ == 0 && !prefixed_) {
      prefixed_ = true;
      digits_ = 0;
    } else if (c == '#' || is_space(c) || kSeparators.find(c) != std::string_view::npos) {
      // Offsets would be read as data.
      if (c == ':' && digits_ > 2) fail("it has offsets; write the digits alone, as xxd -p does");
      end_word(out);
      in_comment_ = c == '#';
    } else {
      fail(fmt::format("'{}' is not a {} digit", printable({&c, 1}), hex_ ? "hex" : "binary"));
    }
    return false;
  }

  void end_word(BitString& out) {
    // As in C, 0x7 is a byte.
    if (hex_ && digits_ == 1) out.push(first_, prefixed_ ? 8 : 4);
    digits_ = 0;
    prefixed_ = false;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw Error(fmt::format("{}:{}: {}", printable(path_), line_, cause));
  }

 private:
  static constexpr std::string_view kSeparators = ",;:_-\"\xEF\xBB\xBF\xFF\xFE\xC2\xA0\x1A";

  void take_digit(unsigned value, BitString& out) {
    if (!hex_) return out.push(value != 0);
    if (++digits_ == 1) {
      first_ = value;
    } else if (digits_ == 2) {
      out.push(first_ << 4 | value, 8);
    } else {
      out.push(value, 4);
    }
  }

  std::string_view path_;
  bool hex_;
  uint64_t line_ = 1;
  uint64_t digits_ = 0;
  unsigned first_ = 0;  ///< a word's first hex digit waits, as it may be the 0 of 0x
  char previous_ = 0;
  bool prefixed_ = false;
  bool in_comment_ = false;
};

bool has_capture_magic(Bytes head) {
  if (head.size() < 4) return false;
  const auto magic = load_be<uint32_t>(head.data());
  for (const uint32_t known : {0xA1B2C3D4U, 0xA1B23C4DU, 0xA1B2CD34U, 0x0A0D0D0AU}) {
    if (magic == known || magic == byte_swap(known)) return true;
  }
  return magic >> 8 == 0x1F8B08;
}

bool looks_like_text(Bytes head) {
  const auto count = [&](auto test) {
    return static_cast<size_t>(std::count_if(head.begin(), head.end(), test));
  };
  const size_t nuls = count([](uint8_t c) { return c == 0; });
  const size_t plain =
      count([](uint8_t c) { return (c >= ' ' && c < 0x7F) || is_space(static_cast<char>(c)); });
  const size_t high = count([](uint8_t c) { return c >= 0x80 || c == 0x1A; });
  const bool wide = nuls * 5 >= head.size() * 2;
  return (nuls == 0 || wide) && nuls + plain + high == head.size() && plain > high &&
         plain * 5 >= head.size();
}

/// Reverses each eight bits, and the fewer at the end among themselves.
void reverse_bytes(BitSpan bits, std::vector<uint8_t>& out) {
  out.assign(bits.bytes().begin(), bits.bytes().end());
  for (uint8_t& byte : out) {
    byte = static_cast<uint8_t>(byte >> 4 | byte << 4);
    byte = static_cast<uint8_t>((byte & 0xCC) >> 2 | (byte & 0x33) << 2);
    byte = static_cast<uint8_t>((byte & 0xAA) >> 1 | (byte & 0x55) << 1);
  }
  if (bits.size() % 8 != 0) out.back() <<= 8 - bits.size() % 8;
}

}  // namespace

Format detect_format(const std::string& path) {
  ChunkFile file(path);
  Bytes head = file.next();
  if (head.empty()) throw Error(printable(path) + " is empty");
  if (has_capture_magic(head)) return Format::capture;
  if (*std::max_element(head.begin(), head.end()) == 1) return Format::unpacked;
  if (!looks_like_text(head)) return Format::raw;

  std::string refusal;
  for (const Format format : {Format::bits, Format::hex}) {
    try {
      DigitReader reader(path, format == Format::hex);
      BitString ignored;
      for (const char c : as_text(head)) reader.take(c, ignored);
      return format;
    } catch (const Error& error) {
      refusal = error.what();
    }
  }
  throw Error(refusal + " (--format raw takes a text's own bytes)");
}

void Dump::read(FunctionRef<void(BitSpan)> take) const {
  std::vector<uint8_t> reversed;
  const auto hand_over = [&](BitSpan bits) {
    if (bits.size() == 0) return;
    if (lsb_first) reverse_bytes(bits, reversed);
    take(lsb_first ? BitSpan(reversed, bits.size()) : bits);
  };

  ChunkFile file(path);
  DigitReader reader(path, format == Format::hex);
  BitString bits;
  uint64_t offset = 0;
  for (Bytes chunk = file.next(); !chunk.empty(); chunk = file.next()) {
    if (format == Format::raw) {
      hand_over(chunk);
      offset += chunk.size();
    } else {
      for (const uint8_t byte : chunk) {
        bool line_ended = false;
        if (format != Format::unpacked) {
          line_ended = reader.take(static_cast<char>(byte), bits);
        } else if (byte <= 1) {
          bits.push(byte != 0);
        } else {
          throw Error(fmt::format("{}: byte {} is {}, and an unpacked dump has only 0 and 1", printable(path),
                                  offset, byte));
        }
        ++offset;
        if (lines ? line_ended : bits.size() >= kChunkBytes * 8) {
          // A hex word can end half a byte past the chunk, and that half starts the next one.
          const BitSpan all = bits.span();
          const unsigned spare = lines ? 0 : all.size() % 8;
          const uint64_t rest = all.word(all.size() - spare) >> 56 >> (8 - spare);
          hand_over({all.bytes(), all.size() - spare});
          bits.clear();
          bits.push(rest, spare);
        }
        if (bits.size() > kLongestLine * 8) reader.fail("a frame of more than 1 MiB; leave out --lines");
      }
    }
    if (on_progress) on_progress(offset);
  }
  reader.end_word(bits);
  hand_over(bits.span());
}

}  // namespace weir::bitstream
