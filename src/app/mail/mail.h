#pragma once

#include "dissector.h"
#include "files/files.h"
#include "mime/reader.h"

namespace weir::app::mail {

enum MailStage : Stage { kEnvelope = 1, kMailHeaders };

/// By mime::Trouble.
inline constexpr std::string_view kMimeAnomalies[] = {"mime_long_header_value", "mime_malformed_msg",
                                                      "mime_parse_failed"};

/// The fields of a mail that a client sends, with its envelope, and of one that it fetches.
std::span<const Field> sent_fields();
std::span<const Field> fetched_fields();

/// One message. Only one that goes to the server has an envelope.
class Mail final : public Transaction, private mime::Handler {
 public:
  Mail(Session& session, Direction direction, std::string_view helo = {});

  void read(size_t field, Direction direction, Take take) override;
  void describe(JsonWriter& json) override;

  void set_sender(std::string_view sender) { sender_ = sender; }
  bool has_sender() const { return !sender_.empty(); }
  void add_recipient(std::string_view recipient) { add_value(recipients_, recipient); }

  /// The message's own bytes, as they are.
  void write(std::string_view content);
  /// Takes them from the front of `data` as SMTP and POP3 send them, where a dot that starts a line is
  /// dropped and a dot alone is the end. True at that end.
  bool write_dotted(std::string_view& data);
  void skip(uint64_t size);
  /// Completes and logs it.
  void end(bool whole);
  size_t memory() const;

 private:
  enum class Place : uint8_t { line_start, in_line, after_dot, after_dot_return };
  static constexpr size_t kHeaderCount = 7;

  void on_header(std::string_view name, std::string_view value) override;
  void on_headers_end() override { session_.advance(*this, direction_, kMailHeaders); }
  void on_part(const mime::Part& part) override;
  void on_content(Bytes content) override;
  void on_part_end(bool whole) override;
  void on_trouble(mime::Trouble trouble) override;

  void add_value(std::vector<std::string>& values, std::string_view value);
  void find_links(std::string_view line);
  void write_envelope_and_mail(JsonWriter& json) const;

  Session& session_;
  Direction direction_;
  Place place_ = Place::line_start;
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

}  // namespace weir::app::mail
