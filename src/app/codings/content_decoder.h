#pragma once

#include <vector>

#include "codings/coding.h"

namespace weir::app::codings {

enum class Format : uint8_t { deflate, brotli, zstd };

/// Undoes the content codings of one body. Labels are believed only as far as the bytes bear them out: a
/// layer that turns out not to be compressed, or to be corrupt, passes its input on as it is.
class ContentDecoder {
 public:
  /// `formats` are in the order that they were applied. `credit` is how many more bytes the connection's
  /// bodies may expand to; input earns more.
  ContentDecoder(Context::State& context, std::span<const Format> formats, uint64_t& credit);

  /// Unless inline, deflate input is collected, because long runs inflate faster and need no window between
  /// them.
  void write(Bytes input, Output output);
  bool is_holding() const { return !collected_.empty(); }
  void flush(Output output) { drain(false, output); }
  void finish(Output output) { drain(true, output); }

  bool met_corruption() const { return corrupt_; }
  bool met_bomb() const { return bomb_; }
  size_t memory() const { return collected_.capacity() + layer_bytes_; }

 private:
  struct Layer {
    Format format = Format::deflate;
    bool decided = false;
    bool produced = false;
    std::string start;               ///< its first bytes, until they have borne out the label
    std::unique_ptr<Coding> coding;  ///< null, once decided, if input is passed on
  };

  void drain(bool final, Output output);
  void decode(Bytes input, bool final, Output output);
  void run_layer(size_t index, Bytes input, bool final, Output output);
  void decide(size_t index, Bytes start, bool whole);

  Context::State& context_;
  uint64_t& credit_;
  std::vector<Layer> layers_;  ///< outermost first
  std::vector<uint8_t> collected_;
  size_t layer_bytes_ = 0;
  bool collects_ = false;
  bool corrupt_ = false;
  bool bomb_ = false;
  bool stopped_ = false;
};

}  // namespace weir::app::codings
