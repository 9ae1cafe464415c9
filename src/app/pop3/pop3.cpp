#include "pop3/pop3.h"

#include "mail/mailbox_parser.h"

namespace weir::app::pop3 {
namespace {

/// Finds the mails in a server's replies (RFC 1939). They are told by their first header rather than by the
/// command that asked, so they are found with the client out of sight too.
class Pop3Parser final : public mail::MailboxParser {
 public:
  explicit Pop3Parser(Session& session) : MailboxParser(session, "STLS", 4 * kKiB) {}

  void skip(Direction direction, uint64_t size) override {
    lines_[direction].reset();
    if (direction == Direction::to_client && mail_) mail_->skip(size);
  }

 private:
  void read_from_server(std::string_view& data) override {
    if (mail_) {
      if (mail_->write_dotted(data)) end_mail(true);
    } else if (const auto line = next_line(Direction::to_client, data);
               line && line->find(':') < line->find(' ')) {
      mail::Mail& fetched = begin_mail();
      fetched.write(*line);
      fetched.write("\r\n");
    }
  }
};

Fit probe(const Sample& sample) {
  if (sample.peer == "pop3") return Fit::either;
  return std::max(fit_prefix(sample.text, "+OK ", Fit::server),
                  fit_prefix(sample.text, "+OK\r\n", Fit::server));
}

}  // namespace

Dissector dissector() {
  return {{"pop3", mail::fetched_fields(), mail::kMimeAnomalies},
          Transports::tcp,
          probe,
          start_parser<Pop3Parser>};
}

}  // namespace weir::app::pop3
