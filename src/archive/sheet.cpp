#include "sheet.h"

#include <algorithm>

#include "weir/base/text.h"

namespace weir::archive {
namespace {

constexpr size_t kPrintedAtOnce = 64 * kKiB;
constexpr size_t kColumnGap = 2;
// Places in EVE's form of a time.
constexpr size_t kDateLength = 10;
constexpr size_t kMillisStart = 20;
constexpr size_t kMillisEnd = 23;

std::string csv_cell(std::string_view text) {
  // A spreadsheet would run a cell that starts like a formula.
  const bool formula = trim(text).find_first_of("=+-@") == 0;
  std::string cell = formula ? "\"'" : "\"";
  for (const char c : printable(text)) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

}  // namespace

std::string format_millis(int64_t ms) {
  std::string text = format_timestamp(from_micros(ms * 1000)).substr(0, kMillisEnd);
  text[kDateLength] = ' ';
  return text;
}

void Sheet::begin(std::vector<Heading> headings) {
  headings_ = std::move(headings);
  widths_.assign(headings_.size(), 0);
  if (format_ == Format::json) return;
  for (const Heading& heading : headings_) plain(heading.name);
}

void Sheet::plain(std::string_view text) {
  if (format_ == Format::table) {
    cells_.append(text);
    cell_ends_.push_back(cells_.size());
    widths_[column_] = std::max(widths_[column_], text.size());
  } else if (format_ == Format::csv) {
    text_.append(text);
    text_.push_back(column_ + 1 < headings_.size() ? ',' : '\n');
  } else {
    text_.push_back(column_ == 0 ? '{' : ',');
    JsonWriter json(text_);
    json.key(headings_[column_].name);
    headings_[column_].numeric ? json.raw(text) : json.value(text);
    if (column_ + 1 == headings_.size()) text_.append("}\n");
  }
  end_cell();
}

void Sheet::foreign(std::string_view text) {
  if (format_ == Format::json) return plain(text);
  plain(format_ == Format::csv ? csv_cell(text) : printable(text));
}

void Sheet::number(uint64_t value) {
  char digits[20];
  plain({digits, std::to_chars(digits, digits + sizeof digits, value).ptr});
}

void Sheet::address(const Address& value) {
  scratch_.clear();
  value.append_to(scratch_);
  plain(scratch_);
}

void Sheet::time(int64_t ms) {
  if (ms / 1000 != second_) {
    second_ = ms / 1000;
    second_text_ = format_ == Format::table ? format_millis(ms) : format_timestamp(from_micros(ms * 1000));
  }
  for (size_t at = kMillisEnd; at-- > kMillisStart; ms /= 10)
    second_text_[at] = static_cast<char>('0' + ms % 10);
  plain(second_text_);
}

void Sheet::line(FunctionRef<void(JsonWriter&)> write) {
  JsonWriter json(text_);
  write(json);
  text_.push_back('\n');
  if (text_.size() >= kPrintedAtOnce) finish();
}

void Sheet::end_cell() {
  if (++column_ < headings_.size()) return;
  column_ = 0;
  if (text_.size() + cells_.size() >= kPrintedAtOnce) finish();
}

void Sheet::lay_out() {
  size_t start = 0;
  size_t column = 0;
  for (const size_t end : cell_ends_) {
    const size_t padding = widths_[column] - (end - start);
    const bool numeric = headings_[column].numeric;
    if (numeric) text_.append(padding, ' ');
    text_.append(cells_, start, end - start);
    if (++column < headings_.size()) {
      text_.append((numeric ? 0 : padding) + kColumnGap, ' ');
    } else {
      text_.push_back('\n');
      column = 0;
    }
    start = end;
  }
  cells_.clear();
  cell_ends_.clear();
}

void Sheet::finish() {
  lay_out();
  output_(text_);
  text_.clear();
}

}  // namespace weir::archive
