#include "mail/mailbox_parser.h"

namespace weir::app::mail {

void MailboxParser::feed(Direction direction, Bytes bytes) {
  for (std::string_view data = as_text(bytes); !data.empty();) {
    if (direction == Direction::to_client) {
      read_from_server(data);
    } else if (asked_for_tls_ && data[0] == '\x16') {
      Handover next{"tls"};
      next.unread[direction] = data;
      return session_.hand_over(std::move(next));
    } else if (const auto line = next_line(direction, data)) {
      asked_for_tls_ = equals_nocase(line->substr(line->rfind(' ') + 1), tls_command_);
    }
  }
}

std::optional<std::string_view> MailboxParser::next_line(Direction direction, std::string_view& data) {
  const auto line = lines_[direction].next(data, longest_line_);
  if (line && lines_[direction].was_cut()) session_.count(Limit::line);
  return line;
}

void MailboxParser::end_mail(bool whole) {
  if (mail_) mail_->end(whole);
  mail_.reset();
}

size_t MailboxParser::memory() const {
  return sizeof *this + lines_.items[0].memory() + lines_.items[1].memory() + (mail_ ? mail_->memory() : 0);
}

}  // namespace weir::app::mail
