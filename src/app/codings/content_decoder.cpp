#include "codings/content_decoder.h"

#include <algorithm>
#include <utility>

namespace weir::app::codings {
namespace {

constexpr size_t kMostCollected = 64 * kKiB;
/// Twice what one layer of deflate can reach.
constexpr uint64_t kBombRatio = 2048;
/// Enough for plain text to fail as deflate.
constexpr size_t kBytesToJudge = 32;
constexpr size_t kLongestMagic = 4;

bool has_gzip_magic(Bytes start) { return as_text(start).starts_with("\x1f\x8b\x08"); }

bool has_zstd_magic(Bytes start) {
  const uint32_t magic = start.size() >= 4 ? load_le<uint32_t>(start.data()) : 0;
  return magic == 0xfd2fb528 || (magic & ~0xfU) == 0x184d2a50;  // a frame, or one to be skipped
}

/// Five bits of a stored block's header are padding (RFC 1951, 3.2.4), and can make it look like zlib's.
/// Browsers read it as raw deflate once it has failed as zlib.
bool has_stored_header(Bytes start) {
  return start.size() >= 5 && (start[0] & 0x0f) == 8 &&
         (load_le<uint16_t>(&start[1]) ^ load_le<uint16_t>(&start[3])) == 0xffff;
}

}  // namespace

ContentDecoder::ContentDecoder(Context::State& context, std::span<const Format> formats, uint64_t& credit)
    : context_(context), credit_(credit), layers_(formats.size()) {
  // The br and zstd libraries withhold all the text of a call that ends in a fault, so they must get no more
  // at a time than the client does.
  collects_ = !context.settings.is_inline && std::all_of(formats.begin(), formats.end(),
                                                         [](Format each) { return each == Format::deflate; });
  for (size_t i = 0; i < formats.size(); ++i) layers_[i].format = formats[formats.size() - 1 - i];
}

void ContentDecoder::write(Bytes input, Output output) {
  if (stopped_) return;
  if (!collects_) return decode(input, false, output);
  if (collected_.size() + input.size() > kMostCollected) drain(false, output);
  if (input.size() > kMostCollected) return decode(input, false, output);
  const size_t needed = collected_.size() + input.size();
  // With a little more, the hole that the buffer leaves in the heap fits whole windows of the inflater.
  constexpr size_t kHalf = kMostCollected / 2 + kKiB;
  if (needed > collected_.capacity()) collected_.reserve(needed <= kHalf ? kHalf : 2 * kHalf);
  collected_.insert(collected_.end(), input.begin(), input.end());
}

void ContentDecoder::drain(bool final, Output output) {
  const std::vector<uint8_t> input = std::exchange(collected_, {});
  if (final || !input.empty()) decode(input, final, output);
}

void ContentDecoder::decode(Bytes input, bool final, Output output) {
  credit_ += input.size() * kBombRatio;
  run_layer(0, input, final, output);
  layer_bytes_ = 0;
  for (const Layer& layer : layers_) {
    layer_bytes_ += sizeof layer + layer.start.capacity() + (layer.coding ? layer.coding->memory() : 0);
  }
  // Credit is not saved up, or one long honest body would pay for a bomb.
  if (final) credit_ = std::min(credit_, context_.settings.compression_bomb_limit);
}

void ContentDecoder::decide(size_t index, Bytes start, bool whole) {
  Layer& layer = layers_[index];
  layer.decided = true;
  if (start.empty()) return;
  if (has_zstd_magic(start)) {
    layer.coding = make_zstd();
  } else if (has_gzip_magic(start) ||
             (layer.format == Format::deflate && inflates(start, whole, context_.inflate_scratch(index)))) {
    layer.coding = make_deflate(context_.inflate_scratch(index));
  } else if (layer.format == Format::deflate && has_stored_header(start)) {
    layer.coding = make_stored_deflate(context_.inflate_scratch(index));
  } else if (layer.format == Format::brotli) {
    layer.coding = make_brotli();
  } else {
    corrupt_ = true;
  }
}

void ContentDecoder::run_layer(size_t index, Bytes input, bool final, Output output) {
  if (stopped_) return;
  Layer& layer = layers_[index];
  std::string joined;
  if (!layer.decided) {
    if (!layer.start.empty()) {
      joined = std::exchange(layer.start, {}).append(as_text(input));
      input = as_bytes(joined);
    }
    if (input.size() < (layer.format == Format::deflate ? kBytesToJudge : kLongestMagic) && !final &&
        !has_gzip_magic(input) && !has_zstd_magic(input)) {
      layer.start = as_text(input);
      return;
    }
    decide(index, input, final);
  }

  const bool innermost = index + 1 == layers_.size();
  const auto pass_on = [&](Bytes text, const match::Inflated* inflated) {
    // Rules on a body's end need the inflater's history, even if the end brings no more text.
    if (text.empty() && (inflated == nullptr || !layer.produced || !innermost)) return true;
    layer.produced = true;
    if (text.size() > credit_) {
      bomb_ = stopped_ = true;
      return false;
    }
    credit_ -= text.size();
    if (innermost) {
      stopped_ = !output(text, inflated);
    } else {
      run_layer(index + 1, text, false, output);
    }
    return !stopped_;
  };
  if (!layer.coding) {
    pass_on(input, nullptr);
  } else {
    const bool sound = layer.coding->decode(input, final, pass_on);
    // Brotli has no magic, and reads much plain text as something to skip; so input is kept until it yields.
    const bool on_probation = !layer.produced && layer.start.size() <= kMostCollected;
    if (on_probation) layer.start += as_text(input);
    const bool was_plain = on_probation && final && layer.start.size() > 1 && is_text(as_bytes(layer.start));
    if (!sound || was_plain) {
      corrupt_ = true;
      layer.coding.reset();
      if (on_probation) pass_on(as_bytes(layer.start), nullptr);
    }
    if (layer.produced) std::string().swap(layer.start);
  }
  if (final && !innermost) run_layer(index + 1, {}, true, output);
}

}  // namespace weir::app::codings
