#include "codings/coding.h"

#include <brotli/decode.h>
#include <malloc.h>
#include <zstd.h>

#include <algorithm>

#include "weir/base/text.h"

namespace weir::app::codings {
namespace {

class Deflate final : public Coding {
 public:
  Deflate(match::InflateScratch& scratch, bool clear_padding)
      : scratch_(scratch), clear_padding_(clear_padding) {}

  bool decode(Bytes input, bool final, Output output) override {
    const auto deliver = [&](const match::Inflated& piece) {
      return output(piece.text.subspan(piece.fresh), &piece);
    };
    if (!input.empty() && std::exchange(clear_padding_, false)) {
      const uint8_t header = input[0] & 7;
      inflater_.feed({&header, 1}, false, scratch_, deliver);
      input = input.subspan(1);
    }
    return inflater_.feed(input, final, scratch_, deliver) != match::Inflater::Status::corrupt;
  }
  size_t memory() const override { return sizeof *this + inflater_.memory(); }

 private:
  match::InflateScratch& scratch_;
  match::Inflater inflater_{true};
  bool clear_padding_;
};

class Brotli final : public Coding {
 public:
  bool decode(Bytes input, bool /*final*/, Output output) override {
    if (!state_) return false;
    size_t left = input.size();
    const uint8_t* next = input.data();
    for (;;) {
      size_t no_room = 0;
      const auto result =
          BrotliDecoderDecompressStream(state_.get(), &left, &next, &no_room, nullptr, nullptr);
      if (result == BROTLI_DECODER_RESULT_ERROR) return false;
      while (BrotliDecoderHasMoreOutput(state_.get()) != 0) {
        size_t size = 128 * kKiB;
        const uint8_t* text = BrotliDecoderTakeOutput(state_.get(), &size);
        if (!output({text, size}, nullptr)) return true;
      }
      if (result != BROTLI_DECODER_RESULT_NEEDS_MORE_OUTPUT) return left == 0;
    }
  }
  size_t memory() const override { return sizeof *this + allocated_; }

 private:
  // The library does not say how large a window it holds, so its allocations are counted.
  static void* allocate(void* self, size_t size) {
    void* block = std::malloc(size);
    static_cast<Brotli*>(self)->allocated_ += malloc_usable_size(block);
    return block;
  }
  static void release(void* self, void* block) {
    static_cast<Brotli*>(self)->allocated_ -= malloc_usable_size(block);
    std::free(block);
  }

  size_t allocated_ = 0;
  std::unique_ptr<BrotliDecoderState, decltype(&BrotliDecoderDestroyInstance)> state_{
      BrotliDecoderCreateInstance(allocate, release, this), BrotliDecoderDestroyInstance};
};

class Zstd final : public Coding {
 public:
  Zstd() {
    constexpr int kWindowBits = 23;  // RFC 9659, section 3
    if (state_) ZSTD_DCtx_setParameter(state_.get(), ZSTD_d_windowLogMax, kWindowBits);
  }

  bool decode(Bytes input, bool /*final*/, Output output) override {
    if (!state_) return false;
    std::array<uint8_t, 32 * kKiB> text;
    ZSTD_inBuffer in{input.data(), input.size(), 0};
    for (bool more = !input.empty(); more;) {
      ZSTD_outBuffer out{text.data(), text.size(), 0};
      if (ZSTD_isError(ZSTD_decompressStream(state_.get(), &out, &in)) != 0) return false;
      if (out.pos != 0 && !output({text.data(), out.pos}, nullptr)) break;
      more = in.pos < in.size || out.pos == out.size;
    }
    return true;
  }
  size_t memory() const override { return sizeof *this + ZSTD_sizeof_DCtx(state_.get()); }

 private:
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> state_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace

std::unique_ptr<Coding> make_deflate(match::InflateScratch& scratch) {
  return std::make_unique<Deflate>(scratch, false);
}
std::unique_ptr<Coding> make_stored_deflate(match::InflateScratch& scratch) {
  return std::make_unique<Deflate>(scratch, true);
}
std::unique_ptr<Coding> make_brotli() { return std::make_unique<Brotli>(); }
std::unique_ptr<Coding> make_zstd() { return std::make_unique<Zstd>(); }

bool is_text(Bytes bytes) {
  return std::all_of(bytes.begin(), bytes.end(), [](uint8_t c) { return c >= ' ' || is_space(c); });
}

bool inflates(Bytes start, bool whole, match::InflateScratch& scratch) {
  using Status = match::Inflater::Status;
  constexpr size_t kTrial = 256;
  const Bytes trial = start.first(std::min(start.size(), kTrial));
  const bool textual = is_text(trial);
  size_t produced = 0;
  const auto count = [&](const match::Inflated& piece) {
    produced += piece.text.size() - piece.fresh;
    return true;
  };
  // Text can pass for a block of fixed codes for a while, but hardly for one that ends where the text does.
  const size_t tail = std::min<size_t>(trial.size(), 5);  // zlib's checksum and a byte
  match::Inflater inflater;
  const Status early = inflater.feed(trial.first(trial.size() - tail), false, scratch, count);
  const Status status = inflater.feed(trial.last(tail), true, scratch, count);
  if (status == Status::corrupt) return !textual && produced > trial.size();
  if (early == Status::done) return !textual && produced >= 16;
  return status == Status::done || !textual || !whole || start.size() > kTrial;
}

}  // namespace weir::app::codings
