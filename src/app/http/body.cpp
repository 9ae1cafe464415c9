#include "http/body.h"

#include "mime/parameters.h"

namespace weir::app::http {

Body::Body(Exchange& exchange, Direction direction, uint64_t& expansion_credit)
    : exchange_(exchange),
      session_(*exchange.session),
      files_(exchange.messages[direction].files),
      direction_(direction) {
  choose_decoder(expansion_credit);
  const Headers& headers = exchange.messages[direction].headers;
  const std::string_view type = headers.find("content-type").value_or("");
  if (direction == Direction::to_server) {
    if (const auto boundary =
            starts_with_nocase(type, "multipart/") ? mime::parameter(type, "boundary") : std::nullopt) {
      form_ = std::make_unique<mime::Reader>(static_cast<mime::Handler&>(*this), *boundary);
      return;
    }
  }
  if (const auto name = mime::parameter(headers.find("content-disposition").value_or(""), "filename")) {
    files_.open(session_, exchange, direction, *name, {});
  } else {
    files_.open(session_, exchange, direction, exchange.path(), type);
  }
}

void Body::choose_decoder(uint64_t& expansion_credit) {
  using codings::Format;
  std::vector<Format> formats;
  for (const std::string_view header : {"content-encoding", "transfer-encoding"}) {
    std::string_view names = exchange_.messages[direction_].headers.find(header).value_or("");
    while (!names.empty()) {
      const std::string_view name = take_front(names, names.find_first_of(", \t"));
      take_front(names, 1);
      if (contains_nocase(name, "gzip") || contains_nocase(name, "deflate")) {
        formats.push_back(Format::deflate);
      } else if (equals_nocase(name, "br")) {
        formats.push_back(Format::brotli);
      } else if (equals_nocase(name, "zstd")) {
        formats.push_back(Format::zstd);
      } else if (header == "content-encoding" && !name.empty() && !equals_nocase(name, "identity") &&
                 !equals_nocase(name, "none")) {
        exchange_.note("abnormal_ce_header", direction_);
      }
    }
  }
  if (formats.empty()) return;
  const size_t most = session_.settings().coding_layer_limit;
  if (formats.size() > most) {
    session_.count(Limit::coding_layers);
    exchange_.note("too_many_encoding_layers", direction_);
  }
  decoder_.emplace(session_.context, std::span(formats).last(std::min(most, formats.size())),
                   expansion_credit);
}

void Body::decode(FunctionRef<void(codings::Output)> step) {
  if (!decoder_ || stopped_) return;
  step([&](Bytes text, const match::Inflated* inflated) { return inspect(text, inflated); });
  if (decoder_->met_corruption()) exchange_.note("gzip_decompression_failed", direction_);
  if (decoder_->met_bomb()) {
    session_.count(Limit::compression_bomb);
    exchange_.note("compression_bomb", direction_);
    stopped_ = true;
  }
  if (stopped_) decoder_.reset();
}

void Body::write(Bytes content) {
  if (decoder_) {
    decode([&](codings::Output output) { decoder_->write(content, output); });
  } else if (!stopped_) {
    inspect(content, nullptr);
  }
}

void Body::flush() {
  decode([&](codings::Output output) { decoder_->flush(output); });
}

bool Body::inspect(Bytes text, const match::Inflated* inflated) {
  const bool is_request = direction_ == Direction::to_server;
  const uint64_t limit =
      is_request ? session_.settings().request_body_limit : session_.settings().response_body_limit;
  if (limit != 0 && offset_ + text.size() > limit) {
    session_.count(Limit::body);
    stopped_ = true;
    text = text.first(limit - std::min(limit, offset_));
    inflated = nullptr;
  }
  if (text.empty() && (inflated == nullptr || offset_ == 0)) return !stopped_;
  if (is_request) {
    if (!std::exchange(delivered_, true) && offset_ != 0)
      session_.deliver(exchange_, direction_, {kRequestBody});
    session_.deliver(exchange_, direction_, {kRequestBody, text, offset_, false, inflated});
  }
  offset_ += text.size();
  if (form_) {
    form_->feed(as_text(text));
  } else {
    files_.write(text, inflated);
  }
  return !stopped_;
}

void Body::skip(uint64_t size) {
  if (stopped_ || size == 0) return;
  if (decoder_) {
    // A compressed stream cannot be followed across a hole.
    decode([&](codings::Output output) { decoder_->finish(output); });
    decoder_.reset();
    stopped_ = true;
    files_.skip(0);
    exchange_.note("invalid_gap", direction_);
    return;
  }
  offset_ += size;
  files_.skip(size);
  if (form_) form_->skip();
}

void Body::finish(bool whole) {
  decode([&](codings::Output output) { decoder_->finish(output); });
  if (form_) form_->finish(whole && !stopped_);
  if (delivered_) session_.deliver(exchange_, direction_, {kRequestBody, {}, offset_, true});
  close_file(whole && !stopped_);
}

void Body::close_file(bool whole) {
  files_.close(whole, [&](JsonWriter& json) { exchange_.write_summary(json); });
}

void Body::on_part(const mime::Part& part) {
  if (part.file_name) files_.open(session_, exchange_, direction_, *part.file_name, {});
}

void Body::on_trouble(mime::Trouble trouble) {
  if (trouble == mime::Trouble::too_deep) session_.count(Limit::mime_depth);
  if (trouble == mime::Trouble::long_header) session_.count(Limit::line);
  exchange_.note(trouble == mime::Trouble::too_deep ? "multipart_generic_error" : "multipart_invalid_header",
                 direction_);
}

}  // namespace weir::app::http
