#pragma once

#include <memory>
#include <vector>

#include "weir/archive/settings.h"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

namespace weir::archive {

/// One thread's working memory for the codecs, made on first use.
class Compressor {
 public:
  /// Valid until the next call. Gives `bytes` themselves if compressing saves too little to pay for decoding.
  Bytes compress(Codec codec, Bytes bytes);
  /// False unless `packed` fills `out` exactly.
  bool decompress(Codec codec, Bytes packed, MutableBytes out);
  /// The same, but free to stop after the first `needed` bytes.
  bool decompress_start(Codec codec, Bytes packed, MutableBytes out, size_t needed);

 private:
  struct Free {
    void operator()(ZSTD_CCtx_s* context) const;
    void operator()(ZSTD_DCtx_s* context) const;
  };

  size_t pack(Codec codec, Bytes bytes);

  std::vector<uint8_t> packed_;
  std::vector<uint8_t> lzo_memory_;
  std::unique_ptr<ZSTD_CCtx_s, Free> zstd_packer_;
  std::unique_ptr<ZSTD_DCtx_s, Free> zstd_unpacker_;
};

/// The low half of XXH3-64.
uint32_t checksum(Bytes bytes, uint64_t seed);

}  // namespace weir::archive
