#include "smtp/smtp.h"

#include "mail/mail.h"

namespace weir::app::smtp {
namespace {

using mail::kEnvelope;
using mail::Mail;

constexpr std::string_view kAnomalies[] = {"invalid_reply",
                                           "max_command_line_len_exceeded",
                                           "max_reply_line_len_exceeded",
                                           "bdat_chunk_len_exceeded",
                                           "tls_rejected",
                                           "data_command_rejected",
                                           "duplicate_fields",
                                           "mime_long_header_value",
                                           "mime_malformed_msg",
                                           "mime_parse_failed"};

constexpr size_t kLongestLine = 4 * kKiB;

/// RFC 5321, with BDAT (RFC 3030) and STARTTLS (RFC 3207).
class SmtpParser final : public Parser {
 public:
  explicit SmtpParser(Session& session) : session_(session) {}

  void feed(Direction direction, Bytes bytes) override {
    std::string_view data = as_text(bytes);
    while (!data.empty() && !session_.handover) {
      if (direction == Direction::to_client) {
        read_reply(data);
      } else if (chunk_left_ != 0) {
        read_chunk(data);
      } else if (in_message_) {
        read_message(data);
      } else {
        read_command(data);
      }
    }
  }

  void skip(Direction direction, uint64_t size) override {
    lines_[direction].reset();
    if (direction == Direction::to_client) return;
    if (mail_) mail_->skip(size);
    if (chunk_left_ != 0) pass_chunk(std::min(size, chunk_left_));
  }

  void finish() override { end_mail(false); }
  Transaction* current(Direction /*direction*/) override { return mail_ ? &*mail_ : nullptr; }
  size_t memory() const override {
    return sizeof *this + helo_.capacity() + lines_.items[0].memory() + lines_.items[1].memory() +
           (mail_ ? mail_->memory() : 0);
  }

 private:
  Mail& mail() { return mail_ ? *mail_ : mail_.emplace(session_, Direction::to_server, helo_); }
  void note(std::string_view name, Direction direction) {
    session_.anomaly(name, current(direction), direction);
  }

  void end_mail(bool whole) {
    if (mail_) mail_->end(whole);
    mail_.reset();
  }

  void start_tls(Direction direction, std::string_view unread) {
    Handover next{"tls"};
    next.unread[direction] = unread;
    session_.hand_over(std::move(next));
  }

  void read_command(std::string_view& data) {
    // The server's consent may be out of sight.
    if (asked_for_tls_ && data[0] == '\x16') return start_tls(Direction::to_server, data);
    const auto line = lines_[Direction::to_server].next(data, kLongestLine);
    if (!line) return;
    if (lines_[Direction::to_server].was_cut()) {
      session_.count(Limit::line);
      note("max_command_line_len_exceeded", Direction::to_server);
    }
    ++unanswered_;
    std::string_view rest = *line;
    const std::string_view verb = take_word(rest);
    const auto path = [&] {
      take_until(rest, ':');
      return take_word(rest);
    };
    asked_for_tls_ = equals_nocase(verb, "STARTTLS");
    // Between chunks, an envelope command can only belong to another mail.
    const bool addresses = equals_nocase(verb, "MAIL") || equals_nocase(verb, "RCPT");
    if (addresses && mail_ && mail_->stage[Direction::to_server] != 0) end_mail(false);
    if (equals_nocase(verb, "EHLO") || equals_nocase(verb, "HELO")) {
      if (mail_ && mail_->has_sender()) end_mail(false);
      helo_ = take_word(rest);
      mail();
    } else if (equals_nocase(verb, "MAIL")) {
      if (mail().has_sender()) {
        note("duplicate_fields", Direction::to_server);
        end_mail(false);
      }
      mail().set_sender(path());
    } else if (equals_nocase(verb, "RCPT")) {
      mail().add_recipient(path());
    } else if (equals_nocase(verb, "RSET")) {
      end_mail(false);
    } else if (equals_nocase(verb, "DATA")) {
      session_.advance(mail(), Direction::to_server, kEnvelope);
      in_message_ = true;
      awaits_go_ahead_ = true;
    } else if (equals_nocase(verb, "BDAT")) {
      const auto size = parse_number<uint64_t>(take_word(rest));
      if (!size)
        return session_.fault("bdat_chunk_len_exceeded", current(Direction::to_server), Direction::to_server);
      is_last_chunk_ = equals_nocase(take_word(rest), "LAST");
      chunk_left_ = *size;
      pass_chunk(0);
    }
  }

  void read_chunk(std::string_view& data) {
    const std::string_view content = take_front(data, chunk_left_);
    mail().write(content);
    pass_chunk(content.size());
  }

  void pass_chunk(uint64_t size) {
    chunk_left_ -= size;
    if (chunk_left_ == 0 && is_last_chunk_) end_mail(true);
  }

  void read_message(std::string_view& data) {
    awaits_go_ahead_ = false;
    if (!mail().write_dotted(data)) return;
    in_message_ = false;
    ++unanswered_;
    end_mail(true);
  }

  void read_reply(std::string_view& data) {
    const auto line = lines_[Direction::to_client].next(data, kLongestLine);
    if (!line) return;
    if (lines_[Direction::to_client].was_cut()) {
      session_.count(Limit::line);
      note("max_reply_line_len_exceeded", Direction::to_client);
    }
    const auto code = line->size() >= 3 ? parse_number<uint16_t>(line->substr(0, 3)) : std::nullopt;
    if (!code) {
      if (!std::exchange(saw_invalid_reply_, true)) note("invalid_reply", Direction::to_client);
      return;
    }
    if (line->substr(3).starts_with('-')) return;
    if (!std::exchange(greeted_, true) && *code == 220) return;
    if (asked_for_tls_ && *code == 220) return start_tls(Direction::to_client, data);
    if (*code == 354) awaits_go_ahead_ = false;
    if (unanswered_ == 0 || --unanswered_ != 0 || *code < 400) return;

    // This refuses the latest command.
    if (std::exchange(asked_for_tls_, false)) note("tls_rejected", Direction::to_client);
    if (std::exchange(awaits_go_ahead_, false)) {
      note("data_command_rejected", Direction::to_client);
      in_message_ = false;
      end_mail(false);
    }
  }

  Session& session_;
  PerDirection<LineReader> lines_;
  bool in_message_ = false;
  bool greeted_ = false;
  bool asked_for_tls_ = false;
  bool awaits_go_ahead_ = false;
  bool is_last_chunk_ = false;
  bool saw_invalid_reply_ = false;
  uint64_t unanswered_ = 0;
  uint64_t chunk_left_ = 0;
  std::string helo_;
  std::optional<Mail> mail_;
};

Fit probe(const Sample& sample) {
  constexpr std::string_view kOpenings[] = {"EHLO", "HELO", "LHLO", "MAIL FROM:"};
  const bool on_mail_port = sample.uses_port(25) || sample.uses_port(587);
  if (sample.text.starts_with("220")) return sample.peer == "smtp" || on_mail_port ? Fit::server : Fit::no;
  if (on_mail_port && starts_with_nocase(sample.text, "QUIT")) return Fit::client;
  return fit_any_nocase(sample.text, kOpenings, Fit::client);
}

}  // namespace

Dissector dissector() {
  return {{"smtp", mail::sent_fields(), kAnomalies}, Transports::tcp, probe, start_parser<SmtpParser>};
}

}  // namespace weir::app::smtp
