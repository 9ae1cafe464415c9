#pragma once

#include "mail/mail.h"

namespace weir::app::mail {

/// What POP3 and IMAP share: the server sends mails amid its lines, and the client may switch to TLS.
class MailboxParser : public Parser {
 public:
  void feed(Direction direction, Bytes bytes) final;
  void finish() final { end_mail(false); }
  Transaction* current(Direction /*direction*/) final { return mail_ ? &*mail_ : nullptr; }
  size_t memory() const final;

 protected:
  /// `tls_command` is the last word of the line that asks for TLS.
  MailboxParser(Session& session, std::string_view tls_command, size_t longest_line)
      : session_(session), tls_command_(tls_command), longest_line_(longest_line) {}

  /// Takes some bytes from the front of `data`.
  virtual void read_from_server(std::string_view& data) = 0;

  std::optional<std::string_view> next_line(Direction direction, std::string_view& data);
  Mail& begin_mail() { return mail_.emplace(session_, Direction::to_client); }
  void end_mail(bool whole);

  PerDirection<LineReader> lines_;
  std::optional<Mail> mail_;

 private:
  Session& session_;
  std::string_view tls_command_;
  size_t longest_line_;
  bool asked_for_tls_ = false;
};

}  // namespace weir::app::mail
