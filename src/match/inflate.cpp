#include "weir/match/inflate.h"

#include <algorithm>

#include "block_decoder.h"
#include "coin.h"
#include "window.h"

namespace weir::match {
namespace {

/// Input is copied behind the few bytes left from the last call and before padding, so no loop has to
/// suspend inside a token or a header: what is incomplete is read again from its start.
constexpr size_t kStagedBytes = 64 * kKiB;
/// After a block shorter than this, the next one is expected to be short too.
constexpr size_t kShortBlockBits = 8 * kKiB;

// RFC 1952, 2.3.1.
constexpr uint8_t kGzipHeaderCrc = 2;
constexpr uint8_t kGzipExtra = 4;
constexpr uint8_t kGzipName = 8;
constexpr uint8_t kGzipComment = 16;

}  // namespace

struct InflateScratch::Memory {
  explicit Memory(const Settings& settings) : decoder(settings.isa), coin(settings.coin) {
    fixed_codes.load(CodeLengths::fixed());
    tokens.shortest = kShortestSkipped;
    tokens.workspace = &workspace;
  }

  BlockDecoder decoder;
  BlockCodes codes{};
  BlockCodes fixed_codes{};
  bool coin;
  Tokens tokens;
  CoinWorkspace workspace;
  std::array<uint8_t, kStagedBytes + BlockDecoder::kPadding> input{};
  alignas(64) std::array<uint8_t, PieceWriter::kBufferSize> text;
};

InflateScratch::InflateScratch(const Settings& settings) : memory_(std::make_unique<Memory>(settings)) {}
InflateScratch::~InflateScratch() = default;

void InflateScratch::list_every_token() { memory_->tokens.shortest = 0; }

struct Inflater::State {
  enum class Stage : uint8_t {
    wrapper,
    gzip_header,
    gzip_fields,
    block_header,
    stored,
    fixed,
    dynamic,
    next_member,
    // Input is ignored in these.
    finished,
    corrupt,
    stopped
  };

  Stage stage = Stage::wrapper;
  bool marks_every_end = false;
  bool gzip = false;
  bool last_block = false;
  bool short_blocks = false;
  uint8_t gzip_fields = 0;  ///< the optional fields still to come
  uint8_t carry_bit = 0;    ///< bits of carry[0] that are used up
  size_t to_skip = 0;       ///< bytes of a header field or a trailer
  size_t stored_left = 0;
  size_t block_bits = 0;
  std::vector<uint8_t> carry;
  CodeLengths lengths;
  Window window;

  bool ended() const { return stage >= Stage::finished; }

  Status status() const {
    switch (stage) {
      case Stage::next_member:
      case Stage::finished: return Status::done;
      case Stage::corrupt: return Status::corrupt;
      case Stage::stopped: return Status::stopped;
      default: return Status::more;
    }
  }

  static Bytes whole_bytes(const BitInput& in) { return {in.bytes + in.position / 8, in.bytes + in.end / 8}; }
  static void align(BitInput& in) { in.position = (in.position + 7) / 8 * 8; }
  static bool is_gzip(Bytes bytes) { return bytes[0] == 0x1f && bytes[1] == 0x8b; }

  // Each function below returns false when it needs more input.

  bool enter(Stage next) {
    stage = next;
    return true;
  }

  bool advance(BitInput& in, PieceWriter& out, InflateScratch::Memory& memory) {
    if (to_skip > 0) {
      const size_t count = std::min(to_skip, whole_bytes(in).size());
      in.position += 8 * count;
      to_skip -= count;
      return to_skip == 0;
    }
    switch (stage) {
      case Stage::wrapper: return read_wrapper(in);
      case Stage::gzip_header: return read_gzip_header(in);
      case Stage::gzip_fields: return read_gzip_field(in);
      case Stage::block_header: return read_block_header(in);
      case Stage::stored: return copy_stored(in, out);
      case Stage::fixed: return decode(memory.fixed_codes, in, out, memory.decoder);
      case Stage::dynamic:
        return memory.codes.load(lengths) ? decode(memory.codes, in, out, memory.decoder)
                                          : enter(Stage::corrupt);
      case Stage::next_member:
        // Like gzip and browsers, ignore anything else that follows a member.
        return whole_bytes(in).size() >= 2 &&
               enter(is_gzip(whole_bytes(in)) ? Stage::gzip_header : Stage::finished);
      default: return false;
    }
  }

  bool read_wrapper(BitInput& in) {
    const Bytes bytes = whole_bytes(in);
    if (bytes.size() < 2) return false;
    gzip = is_gzip(bytes);
    if (gzip) return enter(Stage::gzip_header);
    // RFC 1950, 2.2. No client has the preset dictionary that bit 5 asks for.
    if ((bytes[0] & 0x8f) == 8 && load_be<uint16_t>(bytes.data()) % 31 == 0) {
      if ((bytes[1] & 0x20) != 0) return enter(Stage::corrupt);
      to_skip = 2;
    }
    return enter(Stage::block_header);
  }

  bool read_gzip_header(const BitInput& in) {
    const Bytes bytes = whole_bytes(in);
    if (bytes.size() < 4) return false;
    // Reserved flags are an error by RFC 1952, but Chromium shows the page.
    if (bytes[2] != 8) return enter(Stage::corrupt);
    gzip_fields = bytes[3];
    to_skip = 10;
    return enter(Stage::gzip_fields);
  }

  bool read_gzip_field(BitInput& in) {
    const Bytes bytes = whole_bytes(in);
    if ((gzip_fields & kGzipExtra) != 0) {
      if (bytes.size() < 2) return false;
      to_skip = 2 + load_le<uint16_t>(bytes.data());
      gzip_fields &= ~kGzipExtra;
      return true;
    }
    if ((gzip_fields & (kGzipName | kGzipComment)) != 0) {
      const auto zero = std::find(bytes.begin(), bytes.end(), 0);
      in.position += 8 * (zero - bytes.begin());
      if (zero == bytes.end()) return false;
      to_skip = 1;
      gzip_fields &= (gzip_fields & kGzipName) != 0 ? ~kGzipName : ~kGzipComment;
      return true;
    }
    if ((gzip_fields & kGzipHeaderCrc) != 0) to_skip = 2;
    return enter(Stage::block_header);
  }

  bool read_block_header(BitInput& in) {
    if (in.position + 3 > in.end) return false;
    const uint64_t header = peek_bits(in.bytes, in.position);
    BitInput rest{in.bytes, in.position + 3, in.end};
    switch (header >> 1 & 3) {
      case 0: {
        align(rest);
        const Bytes bytes = whole_bytes(rest);
        if (bytes.size() < 4) return false;
        stored_left = load_le<uint16_t>(bytes.data());
        stage = (stored_left ^ load_le<uint16_t>(&bytes[2])) == 0xffff ? Stage::stored : Stage::corrupt;
        rest.position += 32;
        break;
      }
      case 1: stage = Stage::fixed; break;
      case 2: {
        const Parse parse = read_code_lengths(rest.bytes, rest.position, rest.end, lengths);
        if (parse == Parse::starved) return false;
        stage = parse == Parse::done ? Stage::dynamic : Stage::corrupt;
        break;
      }
      default: stage = Stage::corrupt;
    }
    last_block = (header & 1) != 0;
    block_bits = 0;
    in = rest;
    return true;
  }

  bool copy_stored(BitInput& in, PieceWriter& out) {
    const Bytes bytes = whole_bytes(in);
    const size_t count = std::min(stored_left, bytes.size());
    if (!out.append(bytes.first(count))) return enter(Stage::stopped);
    in.position += 8 * count;
    stored_left -= count;
    return stored_left == 0 && end_block(in, out);
  }

  bool decode(const BlockCodes& block_codes, BitInput& in, PieceWriter& out, BlockDecoder& decoder) {
    const size_t start = in.position;
    const size_t serial_bits =
        short_blocks && block_bits < kShortBlockBits ? kShortBlockBits - block_bits : 0;
    const auto result = decoder.decode(block_codes, in, out.output(), serial_bits);
    block_bits += in.position - start;
    if (result == BlockDecoder::Result::starved) return false;
    if (result == BlockDecoder::Result::stopped) return enter(Stage::stopped);
    if (result == BlockDecoder::Result::corrupt) return enter(Stage::corrupt);
    short_blocks = block_bits < kShortBlockBits;
    return end_block(in, out);
  }

  bool end_block(BitInput& in, PieceWriter& out) {
    if (!last_block) return enter(Stage::block_header);
    if (!out.flush(true)) return enter(Stage::stopped);
    if (!gzip) return enter(Stage::finished);
    // The checksum is not checked: a client has used the text by the time it learns that it is wrong.
    align(in);
    to_skip = 8;
    return enter(Stage::next_member);
  }
};

Inflater::Inflater() : state_(std::make_unique<State>()) {}
Inflater::Inflater(bool marks_every_end) : Inflater() { state_->marks_every_end = marks_every_end; }
Inflater::~Inflater() = default;

Inflater::Status Inflater::feed(Bytes input, bool final, InflateScratch& scratch,
                                FunctionRef<bool(const Inflated&)> deliver) {
  State& state = *state_;
  InflateScratch::Memory& memory = scratch.memory();
  const auto is_broken_off = [&] {
    return state.marks_every_end &&
           (state.status() == Status::corrupt || (final && state.status() == Status::more));
  };
  if (!state.ended() && (!input.empty() || is_broken_off())) {
    PieceWriter out(state.window, input.size(), final, memory.text.data(),
                    memory.coin ? &memory.tokens : nullptr, deliver);
    while (!input.empty() && !state.ended()) {
      const size_t count = std::min(input.size(), kStagedBytes - state.carry.size());
      std::copy_n(input.begin(), count,
                  std::copy(state.carry.begin(), state.carry.end(), memory.input.begin()));
      input = input.subspan(count);
      BitInput in{memory.input.data(), state.carry_bit, 8 * (state.carry.size() + count)};
      while (state.advance(in, out, memory)) {
      }
      if (state.ended()) break;
      state.carry.assign(in.bytes + in.position / 8, in.bytes + in.end / 8);
      state.carry_bit = in.position % 8;
    }
    if (state.stage != State::Stage::stopped && !out.flush(is_broken_off()))
      state.stage = State::Stage::stopped;
    if (!final && !state.ended()) out.save();
  }
  if (final || state.ended()) state.window = {};
  return state.status();
}

size_t Inflater::memory() const { return sizeof(State) + state_->carry.capacity() + state_->window.capacity; }

}  // namespace weir::match
