#pragma once

#include <memory>

#include "context.h"

namespace weir::app::codings {

/// Takes decoded text, with its tokens if it was inflated. False stops the decoding for good.
using Output = FunctionRef<bool(Bytes, const match::Inflated*)>;

/// Undoes one compression format, as a stream.
class Coding {
 public:
  virtual ~Coding() = default;
  /// False once the input is corrupt. `final` promises that none follows.
  virtual bool decode(Bytes input, bool final, Output output) = 0;
  virtual size_t memory() const = 0;
};

/// gzip, zlib or raw deflate.
std::unique_ptr<Coding> make_deflate(match::InflateScratch& scratch);
/// Raw deflate whose first block is a stored one, whatever its padding looks like.
std::unique_ptr<Coding> make_stored_deflate(match::InflateScratch& scratch);
std::unique_ptr<Coding> make_brotli();
std::unique_ptr<Coding> make_zstd();

/// Whether `bytes` has no control characters but white space.
bool is_text(Bytes bytes);
/// Whether `start`, which has no gzip header, holds up as zlib or raw deflate. `whole` if nothing follows it.
bool inflates(Bytes start, bool whole, match::InflateScratch& scratch);

}  // namespace weir::app::codings
