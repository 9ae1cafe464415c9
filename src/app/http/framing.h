#pragma once

#include "lines.h"

namespace weir::app::http {

/// Finds a body's bytes in the stream, and where they end (RFC 9112, sections 6 and 7).
class Framing {
 public:
  enum class Event : uint8_t {
    none,
    extension,      ///< a chunk had one
    invalid_chunk,  ///< the size was no number; the rest is content whose end is in doubt
    end,
    trailers  ///< the last chunk has come
  };
  struct Step {
    std::string_view content;  ///< valid until the next call
    Event event = Event::none;
  };

  void expect_length(uint64_t size) { begin(Place::counted, size); }
  /// `in_doubt` if some peers would not undo the chunks. They then last only while they hide no text.
  void expect_chunks(bool in_doubt = false) { begin(Place::before_size, 0, in_doubt); }
  void expect_until_close() { begin(Place::until_close, 0); }
  /// For a body whose length peers differ on. It goes on until the caller finds the next message.
  void expect_until_message() { begin(Place::until_close, 0, true); }

  /// Takes some bytes from the front of `data`, which is not empty.
  Step next(std::string_view& data);

  /// How many of the next bytes are sure to be content.
  uint64_t content_ahead() const;
  /// Passes over no more than content_ahead(). True if that ends the body.
  bool skip(uint64_t size);
  bool ends_with_connection() const { return place_ == Place::until_close; }
  bool is_in_doubt() const { return in_doubt_; }
  size_t memory() const { return size_line_.capacity(); }

 private:
  enum class Place : uint8_t { counted, until_close, before_size, size, after_size, chunk, chunk_end, junk };

  void begin(Place place, uint64_t size, bool in_doubt = false) {
    place_ = place;
    left_ = size;
    in_doubt_ = in_doubt;
    size_line_.clear();
  }
  Step read_size(std::string_view& data);
  Step read_after_size(std::string_view& data);
  Step give_up_chunks();

  Place place_ = Place::counted;
  bool in_doubt_ = false;
  bool has_extension_ = false;
  uint64_t left_ = 0;      ///< of the body or the chunk; while a size is read, its digits so far
  std::string size_line_;  ///< its start, which is content if the line turns out to be no size
};

}  // namespace weir::app::http
