#pragma once

#include "codings/content_decoder.h"
#include "http/exchange.h"
#include "mime/reader.h"

namespace weir::app::http {

/// Brings one message's content to the rules: undoes its codings, keeps to the body limit, and tells the
/// files in it.
class Body final : private mime::Handler {
 public:
  /// `expansion_credit` is the connection's; see ContentDecoder.
  Body(Exchange& exchange, Direction direction, uint64_t& expansion_credit);

  void write(Bytes content);
  void skip(uint64_t size);
  void finish(bool whole);

  bool is_holding() const { return decoder_ && decoder_->is_holding(); }
  void flush();
  size_t memory() const { return (decoder_ ? decoder_->memory() : 0) + (form_ ? form_->memory() : 0); }

 private:
  void choose_decoder(uint64_t& expansion_credit);
  /// Runs one of the decoder's methods, and reports what it met.
  void decode(FunctionRef<void(codings::Output)> step);
  /// False once the body limit is reached.
  bool inspect(Bytes text, const match::Inflated* inflated);
  void close_file(bool whole);

  void on_part(const mime::Part& part) override;
  void on_content(Bytes content) override { files_.write(content); }
  void on_part_end(bool whole) override { close_file(whole); }
  void on_trouble(mime::Trouble trouble) override;

  Exchange& exchange_;
  Session& session_;
  Files& files_;
  Direction direction_;
  bool stopped_ = false;  ///< the rest of the body goes uninspected
  bool delivered_ = false;
  uint64_t offset_ = 0;
  std::optional<codings::ContentDecoder> decoder_;
  std::unique_ptr<mime::Reader> form_;
};

}  // namespace weir::app::http
