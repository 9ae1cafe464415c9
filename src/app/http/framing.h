#pragma once

#include "lines.h"

namespace weir::app::http {

/// Finds a body's bytes in the stream, and where they end (RFC 9112, sections 6 and 7).
class Framing {
 public:
  enum class Event : uint8_t {
    none,
    extension,      ///< a chunk had one
    invalid_chunk,  ///< the size was no number; the rest is taken as it comes, until the connection closes
    end,
    trailers  ///< the last chunk has come
  };
  struct Step {
    std::string_view content;  ///< valid until the next call
    Event event = Event::none;
  };

  void expect_length(uint64_t size) { begin(Place::counted, size); }
  void expect_chunks() { begin(Place::chunk_size, 0); }
  void expect_until_close() { begin(Place::until_close, 0); }

  /// Takes some bytes from the front of `data`, which is not empty.
  Step next(std::string_view& data);

  /// How many of the next bytes are sure to be content.
  uint64_t content_ahead() const;
  /// Passes over no more than content_ahead(). True if that ends the body.
  bool skip(uint64_t size);
  bool ends_with_connection() const { return place_ == Place::until_close; }
  size_t memory() const { return lines_.memory(); }

 private:
  enum class Place : uint8_t { counted, until_close, chunk_size, chunk, chunk_end };

  void begin(Place place, uint64_t size) {
    place_ = place;
    left_ = size;
    lines_.reset();
  }
  Step read_chunk_size(std::string_view& data);

  Place place_ = Place::counted;
  uint64_t left_ = 0;
  LineReader lines_;
};

}  // namespace weir::app::http
