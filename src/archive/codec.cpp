#include "codec.h"

#include <lz4.h>
#include <lzo/lzo1x.h>
#include <xxhash.h>
#include <zstd.h>

#include "weir/base/error.h"

namespace weir::archive {
namespace {

constexpr int kZstdLevel = 1;

void start_lzo() {
  static const int status = lzo_init();
  if (status != LZO_E_OK) throw Error("the LZO library does not match its header");
}

}  // namespace

void Compressor::Free::operator()(ZSTD_CCtx_s* context) const { ZSTD_freeCCtx(context); }
void Compressor::Free::operator()(ZSTD_DCtx_s* context) const { ZSTD_freeDCtx(context); }

Bytes Compressor::compress(Codec codec, Bytes bytes) {
  // LZO's worst case, which is the largest of the three and the only one that is not checked.
  const size_t room = bytes.size() + bytes.size() / 16 + 128;
  if (packed_.size() < room) packed_.resize(room);
  const size_t size = pack(codec, bytes);
  return size > 1 && size < bytes.size() - bytes.size() / 8 ? Bytes(packed_).first(size) : bytes;
}

size_t Compressor::pack(Codec codec, Bytes bytes) {
  switch (codec) {
    case Codec::lzo: {
      start_lzo();
      lzo_memory_.resize(LZO1X_1_MEM_COMPRESS);
      lzo_uint size = 0;
      const int status =
          lzo1x_1_compress(bytes.data(), bytes.size(), packed_.data(), &size, lzo_memory_.data());
      return status == LZO_E_OK ? size : 0;
    }
    case Codec::lz4:
      return LZ4_compress_default(as_text(bytes).data(), reinterpret_cast<char*>(packed_.data()),
                                  static_cast<int>(bytes.size()), static_cast<int>(packed_.size()));
    case Codec::zstd: {
      if (!zstd_packer_) zstd_packer_.reset(ZSTD_createCCtx());
      if (!zstd_packer_) throw std::bad_alloc();
      const size_t size = ZSTD_compressCCtx(zstd_packer_.get(), packed_.data(), packed_.size(), bytes.data(),
                                            bytes.size(), kZstdLevel);
      return ZSTD_isError(size) != 0 ? 0 : size;
    }
  }
  return 0;
}

bool Compressor::decompress(Codec codec, Bytes packed, MutableBytes out) {
  switch (codec) {
    case Codec::lzo: {
      start_lzo();
      lzo_uint size = out.size();
      return lzo1x_decompress_safe(packed.data(), packed.size(), out.data(), &size, nullptr) == LZO_E_OK &&
             size == out.size();
    }
    case Codec::lz4:
      return LZ4_decompress_safe(as_text(packed).data(), reinterpret_cast<char*>(out.data()),
                                 static_cast<int>(packed.size()),
                                 static_cast<int>(out.size())) == static_cast<int>(out.size());
    case Codec::zstd:
      if (!zstd_unpacker_) zstd_unpacker_.reset(ZSTD_createDCtx());
      if (!zstd_unpacker_) throw std::bad_alloc();
      return ZSTD_decompressDCtx(zstd_unpacker_.get(), out.data(), out.size(), packed.data(),
                                 packed.size()) == out.size();
  }
  return false;
}

bool Compressor::decompress_start(Codec codec, Bytes packed, MutableBytes out, size_t needed) {
  if (codec != Codec::lz4 || needed >= out.size()) return decompress(codec, packed, out);
  return LZ4_decompress_safe_partial(as_text(packed).data(), reinterpret_cast<char*>(out.data()),
                                     static_cast<int>(packed.size()), static_cast<int>(needed),
                                     static_cast<int>(out.size())) >= static_cast<int>(needed);
}

uint32_t checksum(Bytes bytes, uint64_t seed) {
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  // A fuzzer cannot forge checksums, and would never get past them.
  bytes = {};
  seed = 0;
#endif
  return static_cast<uint32_t>(XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed));
}

}  // namespace weir::archive
