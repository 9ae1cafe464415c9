#include "mail/mail.h"

namespace weir::app::mail {
namespace {

enum FieldIndex : size_t {
  kReceived = kFileFieldCount,
  kUrl,
  kFrom,  // the next seven are in the order of kHeaderNames
  kTo,
  kCc,
  kSubject,
  kHelo = kFrom + 7,
  kMailFrom,
  kRcptTo
};

constexpr std::array kSentFields{
    body_field("file.data", kMailHeaders, kNever),      text_field("file.name", kComplete, kNever),
    number_field("file.size", kComplete, kNever),       text_field("file.md5", kComplete, kNever),
    text_field("file.sha1", kComplete, kNever),         text_field("file.sha256", kComplete, kNever),
    text_field("email.received", kMailHeaders, kNever), text_field("email.url", kComplete, kNever),
    text_field("email.from", kMailHeaders, kNever),     text_field("email.to", kMailHeaders, kNever),
    text_field("email.cc", kMailHeaders, kNever),       text_field("email.subject", kMailHeaders, kNever),
    text_field("email.date", kMailHeaders, kNever),     text_field("email.message_id", kMailHeaders, kNever),
    text_field("email.x_mailer", kMailHeaders, kNever), text_field("smtp.helo", kEnvelope, kNever),
    text_field("smtp.mail_from", kEnvelope, kNever),    text_field("smtp.rcpt_to", kEnvelope, kNever),
};

constexpr auto kFetchedFields = [] {
  std::array<Field, kHelo> fields;
  for (size_t i = 0; i < fields.size(); ++i) {
    fields[i] = {
        kSentFields[i].name, kSentFields[i].kind, {{kNever, kSentFields[i].ready[Direction::to_server]}}};
  }
  return fields;
}();

constexpr std::string_view kHeaderNames[] = {"from", "to", "cc", "subject", "date", "message-id", "x-mailer"};

constexpr size_t kMostValues = 256;
constexpr size_t kLongestValue = 2 * kKiB;
constexpr size_t kLongestTextLine = 16 * kKiB;

void write_list(JsonWriter& json, std::string_view key, const std::vector<std::string>& values) {
  if (values.empty()) return;
  json.begin_array(key);
  for (const std::string& value : values) json.value(value);
  json.end_array();
}

/// Splits at the commas that are outside quotes.
std::vector<std::string> addresses_of(std::string_view header) {
  std::vector<std::string> addresses;
  while (!header.empty()) {
    size_t end = 0;
    for (bool quoted = false; end < header.size() && (quoted || header[end] != ','); ++end)
      quoted ^= header[end] == '"';
    addresses.emplace_back(trim(take_front(header, end)));
    take_front(header, 1);
  }
  return addresses;
}

}  // namespace

std::span<const Field> sent_fields() { return kSentFields; }
std::span<const Field> fetched_fields() { return kFetchedFields; }

Mail::Mail(Session& session, Direction direction, std::string_view helo)
    : session_(session), direction_(direction), helo_(helo) {
  session.begin(*this);
}

void Mail::read(size_t field, Direction /*direction*/, Take take) {
  if (field < kFileFieldCount) return files_.read(field, take);
  if (field == kHelo || field == kMailFrom) return take_if_set(take, field == kHelo ? helo_ : sender_);
  if (field >= kFrom && field < kHelo) {
    if (const auto& header = headers_[field - kFrom]) take(as_bytes(*header));
    return;
  }
  for (const std::string& value : field == kRcptTo ? recipients_ : field == kReceived ? received_ : links_)
    take(as_bytes(value));
}

void Mail::write_envelope_and_mail(JsonWriter& json) const {
  if (direction_ == Direction::to_server) {
    json.begin_object("smtp").field_if_set("helo", helo_).field_if_set("mail_from", sender_);
    write_list(json, "rcpt_to", recipients_);
    json.end_object();
  }
  if (!reader_) return;
  const auto header = [&](FieldIndex field) { return headers_[field - kFrom].value_or(""); };
  json.begin_object("email")
      .field("status", ended_whole_ ? "PARSE_DONE" : "BODY_STARTED")
      .field_if_set("from", header(kFrom));
  write_list(json, "to", addresses_of(header(kTo)));
  write_list(json, "cc", addresses_of(header(kCc)));
  json.field_if_set("subject", header(kSubject));
  if (!files_.empty()) {
    json.begin_array("attachment");
    files_.for_each_name([&](std::string_view name) { json.value(name); });
    json.end_array();
  }
  write_list(json, "url", links_);
  json.end_object();
}

void Mail::describe(JsonWriter& json) {
  write_envelope_and_mail(json);
  files_.describe(json, id);
}

void Mail::write(std::string_view content) {
  if (!reader_) {
    session_.advance(*this, direction_, kEnvelope);
    reader_.emplace(static_cast<mime::Handler&>(*this));
  }
  reader_->feed(content);
}

bool Mail::write_dotted(std::string_view& data) {
  while (!data.empty()) {
    if (place_ == Place::line_start && data[0] == '.') {
      place_ = Place::after_dot;
      data.remove_prefix(1);
    } else if (place_ == Place::after_dot && data[0] == '\r') {
      place_ = Place::after_dot_return;
      data.remove_prefix(1);
    } else if (place_ >= Place::after_dot && data[0] == '\n') {
      data.remove_prefix(1);
      return true;
    } else {
      if (place_ == Place::after_dot_return) write("\r");
      const size_t dot = data.find("\n.");
      const std::string_view content = take_front(data, dot == kNowhere ? dot : dot + 1);
      place_ = content.ends_with('\n') ? Place::line_start : Place::in_line;
      write(content);
    }
  }
  return false;
}

void Mail::skip(uint64_t size) {
  if (reader_) reader_->skip();
  files_.skip(size);
}

void Mail::end(bool whole) {
  if (reader_) reader_->finish(whole);
  ended_whole_ = whole;
  session_.advance(*this, direction_, kComplete);
  if (direction_ != Direction::to_server) return;
  session_.log(Record::smtp, *this, direction_, [&](JsonWriter& json) { write_envelope_and_mail(json); });
}

void Mail::add_value(std::vector<std::string>& values, std::string_view value) {
  if (values.size() == kMostValues) {
    if (!std::exchange(left_values_out_, true)) session_.count(Limit::values);
    return;
  }
  value_bytes_ += sizeof(std::string) + values.emplace_back(value.substr(0, kLongestValue)).size();
}

void Mail::on_header(std::string_view name, std::string_view value) {
  if (equals_nocase(name, "received")) add_value(received_, value);
  for (size_t i = 0; i < kHeaderCount; ++i) {
    if (!headers_[i] && equals_nocase(name, kHeaderNames[i]))
      value_bytes_ += headers_[i].emplace(value).size();
  }
}

void Mail::on_part(const mime::Part& part) {
  // Whatever is not the text of the message is an attachment, named or not.
  if (part.file_name || (!part.media_type.empty() && !starts_with_nocase(part.media_type, "text/"))) {
    files_.open(session_, *this, direction_, part.file_name.value_or(""), {});
  }
}

void Mail::on_content(Bytes content) {
  if (files_.is_open()) return files_.write(content);
  std::string_view text = as_text(content);
  while (const auto line = text_lines_.next(text, kLongestTextLine)) find_links(*line);
}

void Mail::on_part_end(bool whole) {
  find_links(text_lines_.partial());
  text_lines_.reset();
  files_.close(whole, [&](JsonWriter& json) { write_envelope_and_mail(json); });
}

void Mail::find_links(std::string_view line) {
  for (size_t at = line.find("://"); at != kNowhere; at = line.find("://")) {
    const std::string scheme = to_lower(line.substr(at - std::min<size_t>(at, 5), std::min<size_t>(at, 5)));
    line.remove_prefix(at + 3);
    const std::string_view link = take_front(line, line.find_first_of(" \t\"'<>]")).substr(0, kLongestValue);
    if (link.empty() || (!scheme.ends_with("http") && scheme != "https")) continue;
    if (std::find(links_.begin(), links_.end(), link) == links_.end()) add_value(links_, link);
  }
}

void Mail::on_trouble(mime::Trouble trouble) {
  const auto kind = static_cast<size_t>(trouble);
  if ((std::exchange(troubles_, troubles_ | 1 << kind) >> kind & 1) != 0) return;
  if (trouble != mime::Trouble::invalid_header)
    session_.count(trouble == mime::Trouble::too_deep ? Limit::mime_depth : Limit::line);
  session_.anomaly(kMimeAnomalies[kind], this, direction_);
}

size_t Mail::memory() const {
  return helo_.capacity() + sender_.capacity() + value_bytes_ + files_.memory() + text_lines_.memory() +
         (reader_ ? reader_->memory() : 0);
}

}  // namespace weir::app::mail
