#include "imap/imap.h"

#include "mail/mailbox_parser.h"

namespace weir::app::imap {
namespace {

/// Whether a FETCH item is a message from its first byte.
bool is_whole_message(std::string_view item) {
  constexpr std::string_view kItems[] = {"BODY[]", "BODY[]<0>", "BINARY[]", "RFC822"};
  return std::any_of(std::begin(kItems), std::end(kItems),
                     [&](std::string_view name) { return equals_nocase(item, name); });
}

/// Finds the mails among a server's literals (RFC 9051, section 4.3).
class ImapParser final : public mail::MailboxParser {
 public:
  explicit ImapParser(Session& session) : MailboxParser(session, "STARTTLS", 16 * kKiB) {}

  void skip(Direction direction, uint64_t size) override {
    lines_[direction].reset();
    if (direction == Direction::to_server) return;
    size = std::min(size, literal_left_);
    if (mail_) mail_->skip(size);
    pass_literal(size);
  }

 private:
  void read_from_server(std::string_view& data) override {
    if (literal_left_ != 0) {
      const std::string_view content = take_front(data, literal_left_);
      if (mail_) mail_->write(content);
      pass_literal(content.size());
    } else if (const auto line = next_line(Direction::to_client, data); line && line->ends_with('}')) {
      const size_t brace = line->rfind('{');
      if (brace == kNowhere) return;
      literal_left_ = parse_number<uint64_t>(line->substr(brace + 1, line->size() - brace - 2)).value_or(0);
      std::string_view item = line->substr(0, brace);
      item = item.substr(0, item.find_last_not_of(" ~") + 1);
      if (literal_left_ != 0 && is_whole_message(item.substr(item.find_last_of(" (") + 1))) begin_mail();
    }
  }

  void pass_literal(uint64_t size) {
    literal_left_ -= size;
    if (literal_left_ == 0) end_mail(true);
  }

  uint64_t literal_left_ = 0;
};

Fit probe(const Sample& sample) {
  if (sample.peer == "imap") return Fit::either;
  std::string_view after_tag = sample.text.substr(0, 32);
  take_until(after_tag, ' ');
  if (starts_with_nocase(after_tag, "CAPABILITY\r\n")) return Fit::client;
  return fit_prefix(sample.text, "* OK ", Fit::server);
}

}  // namespace

Dissector dissector() {
  return {{"imap", mail::fetched_fields(), mail::kMimeAnomalies},
          Transports::tcp,
          probe,
          start_parser<ImapParser>};
}

}  // namespace weir::app::imap
