#include "talk.h"

namespace weir::test {
namespace {

void expect_mail(Talk& talk) {
  EXPECT_THAT(talk.uploads(), ElementsAre("MZMARKER", "one\r\n.two"));
  EXPECT_THAT(talk.asked("file.name"), ElementsAre("a.exe", "b.txt"));
  EXPECT_THAT(talk.asked("email.subject"), ElementsAre("hi"));
  EXPECT_THAT(talk.asked("email.url"), ElementsAre("evil.example/a=b"));
  EXPECT_THAT(talk.logged("smtp", "/smtp"),
              ElementsAre(R"({"helo":"me","mail_from":"<a@x>","rcpt_to":["<b@y>"]})"));
  EXPECT_THAT(talk.logged("smtp", "/email/to"), ElementsAre(R"(["\"B, b\" <b@y>","c@y"])"));
  EXPECT_THAT(talk.logged("fileinfo", "/fileinfo/size"), ElementsAre("8", "9"));
  EXPECT_THAT(talk.anomalies, IsEmpty());
}

Talk& address_mail(Talk& talk) {
  talk.server("220 mail\r\n").client("EHLO me\r\n").server("250-mail\r\n250 PIPELINING\r\n");
  return talk.client("MAIL FROM: <a@x> SIZE=9\r\nrcpt to:<b@y>\r\n");
}

TEST(Smtp, TakesAttachmentsOutOfAMail) {
  std::string stuffed(kMail);
  stuffed.insert(stuffed.find(".two"), ".");
  however_cut([&](Talk& talk) {
    address_mail(talk)
        .client("DATA\r\n")
        .server("250 a\r\n250 b\r\n354 go\r\n")
        .client(stuffed + ".\r\nQUIT\r\n")
        .server("250 sent\r\n");
    expect_mail(talk);
  });
}

TEST(Smtp, AMailMayComeInChunks) {
  however_cut([](Talk& talk) {
    address_mail(talk).client("BDAT 200\r\n").client(kMail.substr(0, 200));
    talk.client("BDAT " + std::to_string(kMail.size() - 200) + "\r\n")
        .client(kMail.substr(200))
        .client("BDAT 0 LAST\r\n");
    expect_mail(talk);
  });
}

TEST(Smtp, AnEnvelopeAfterAChunkStartsAnotherMail) {
  Talk talk;
  talk.client("EHLO me\r\nBDAT 1\r\nxMAIL FROM:<late>\r\n").end();
  EXPECT_THAT(talk.logged("smtp", "/smtp/mail_from"), ElementsAre("-", "<late>"));
}

TEST(Smtp, CommandsGoOnAfterDataIsRefused) {
  Talk talk;
  address_mail(talk)
      .client("DATA\r\n")
      .server("250 a\r\n550 b\r\n554 no\r\n")
      .client("MAIL FROM:<again>\r\n")
      .end();
  EXPECT_THAT(talk.asked("smtp.mail_from"), ElementsAre("<a@x>", "<again>"));
  EXPECT_THAT(talk.anomalies, ElementsAre("data_command_rejected"));
}

TEST(Smtp, PartsNestedTooDeeplyAreInspectedAsOneFile) {
  Talk talk;
  address_mail(talk).client("DATA\r\n");
  for (int i = 0; i < 1000; ++i) {
    const std::string boundary = "b" + std::to_string(i);
    talk.client("Content-Type: multipart/mixed; boundary=" + boundary)
        .client("\r\n\r\n--" + boundary + "\r\n");
  }
  EXPECT_THAT(talk.client("\r\nMARKER\r\n.\r\n").uploads(), ElementsAre(HasSubstr("MARKER")));
  EXPECT_THAT(talk.anomalies, ElementsAre("mime_parse_failed"));
}

void expect_fetched_mail(Talk& talk) {
  EXPECT_THAT(talk.downloads(), ElementsAre("MZMARKER", "one\r\n.two"));
  EXPECT_THAT(talk.answered("email.subject"), ElementsAre("hi"));
  EXPECT_THAT(talk.logged("fileinfo", "/fileinfo/filename"), ElementsAre("a.exe", "b.txt"));
  EXPECT_THAT(talk.anomalies, IsEmpty());
}

TEST(Pop3, TakesAttachmentsOutOfAFetchedMail) {
  std::string stuffed(kMail);
  stuffed.insert(stuffed.find(".two"), ".");
  however_cut([&](Talk& talk) {
    talk.server("+OK ready\r\n").client("UIDL\r\nRETR 1\r\nSTLS\r\n").server("+OK\r\n1 a:b\r\n.\r\n");
    expect_fetched_mail(talk.server("+OK 600 octets\r\n" + stuffed + ".\r\n+OK go\r\n"));
    EXPECT_EQ(talk.client(tls_record(22, client_hello())).protocol(), "tls");
  });
}

TEST(Imap, TakesAttachmentsOutOfAFetchedMail) {
  however_cut([](Talk& talk) {
    talk.server("* OK ready\r\n").client("a LOGIN b c\r\nb FETCH 1 (ENVELOPE BODY[])\r\nc STARTTLS\r\n");
    talk.server("* 1 FETCH (ENVELOPE ({14}\r\nBODY[] {99}\r\n.) BODY[] {" + std::to_string(kMail.size()) +
                "}\r\n");
    expect_fetched_mail(talk.server(kMail).server(")\r\nb OK\r\nc OK\r\n"));
    EXPECT_EQ(talk.client(tls_record(22, client_hello())).protocol(), "tls");
  });
}

}  // namespace
}  // namespace weir::test
