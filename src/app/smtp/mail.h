#pragma once

#include "dissector.h"
#include "files/files.h"
#include "mime/reader.h"

namespace weir::app::smtp {

enum SmtpStage : Stage { kEnvelope = 1, kMailHeaders };

std::span<const Field> mail_fields();

/// One message with its envelope.
class Mail final : public Transaction, private mime::Handler {
 public:
  Mail(Session& session, std::string_view helo);

  void read(size_t field, Direction direction, Take take) override;
  void describe(JsonWriter& json) override;

  void set_sender(std::string_view sender) { sender_ = sender; }
  bool has_sender() const { return !sender_.empty(); }
  void add_recipient(std::string_view recipient) { add_value(recipients_, recipient); }

  /// The message's own bytes, without SMTP's dots.
  void write(std::string_view content);
  void skip(uint64_t size);
  /// Completes and logs it.
  void end(bool whole);
  size_t memory() const;

 private:
  static constexpr size_t kHeaderCount = 7;

  void on_header(std::string_view name, std::string_view value) override;
  void on_headers_end() override { session_.advance(*this, Direction::to_server, kMailHeaders); }
  void on_part(const mime::Part& part) override;
  void on_content(Bytes content) override;
  void on_part_end(bool whole) override;
  void on_trouble(mime::Trouble trouble) override;

  void add_value(std::vector<std::string>& values, std::string_view value);
  void find_links(std::string_view line);
  void write_envelope_and_mail(JsonWriter& json) const;

  Session& session_;
  std::string helo_;
  std::string sender_;
  std::vector<std::string> recipients_;
  std::array<std::optional<std::string>, kHeaderCount> headers_;
  std::vector<std::string> received_;
  std::vector<std::string> links_;
  size_t value_bytes_ = 0;
  Files files_;
  std::optional<mime::Reader> reader_;
  LineReader text_lines_;
  bool ended_whole_ = false;
  bool left_values_out_ = false;
  uint8_t troubles_ = 0;  ///< a bit for each kind reported
};

}  // namespace weir::app::smtp
