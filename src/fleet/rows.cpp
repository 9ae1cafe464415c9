#include "rows.h"

#include "weir/base/error.h"

namespace weir::fleet {

std::string column_names(archive::Table table) {
  std::string names;
  const auto add = [&names](std::string_view name, const auto&) {
    names.append(names.empty() ? "" : ",").append(name);
  };
  const archive::Alert any;
  if (table == archive::Table::flows) {
    visit_flow_columns(add, any.flow);
  } else {
    visit_alert_columns(add, any);
  }
  return names;
}

void RowWriter::operator()(std::string_view /*name*/, std::string_view text) {
  out_ += '\t';
  size_t plain = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c != '\\' && c != '\t' && c != '\n' && c != '\r') continue;
    out_.append(text.substr(plain, i - plain))
        .append(c == '\\'   ? "\\\\"
                : c == '\t' ? "\\t"
                : c == '\n' ? "\\n"
                            : "\\r");
    plain = i + 1;
  }
  out_ += text.substr(plain);
}

void RowWriter::operator()(std::string_view name, const Address& address) {
  std::array<uint8_t, 16> bytes;
  address.to_bytes(bytes);
  (*this)(name, as_text(bytes));
}

void RowWriter::operator()(std::string_view name, std::optional<Direction> direction) {
  (*this)(name, std::string_view(!direction                           ? ""
                                 : *direction == Direction::to_server ? "to_server"
                                                                      : "to_client"));
}

void RowReader::fail() const {
  throw Error("ClickHouse sent this in place of a row: " + printable(row_.substr(0, 600)));
}

std::string_view RowReader::next() {
  if (at_ > row_.size()) fail();
  const std::string_view value = row_.substr(at_, row_.find('\t', at_) - at_);
  at_ += value.size() + 1;
  return value;
}

uint64_t RowReader::number() {
  const auto value = parse_number<uint64_t>(next());
  if (!value) fail();
  return *value;
}

std::string RowReader::text() {
  using namespace std::string_view_literals;
  const std::string_view escaped = next();
  std::string plain;
  for (size_t i = 0; i < escaped.size(); ++i) {
    const bool is_escape = escaped[i] == '\\' && ++i < escaped.size();
    if (i == escaped.size()) fail();
    const size_t control = is_escape ? "0bfnrt"sv.find(escaped[i]) : std::string_view::npos;
    plain += control == std::string_view::npos ? escaped[i] : "\0\b\f\n\r\t"sv[control];
  }
  return plain;
}

void RowReader::operator()(std::string_view /*name*/, Address& address) {
  const std::string bytes = text();
  if (bytes.size() != 16) fail();
  address = Address::from_bytes(as_bytes(bytes));
}

void RowReader::operator()(std::string_view /*name*/, std::optional<Direction>& direction) {
  const std::string_view name = next();
  direction = name.empty() ? std::nullopt
                           : std::optional(name == "to_server" ? Direction::to_server : Direction::to_client);
}

}  // namespace weir::fleet
