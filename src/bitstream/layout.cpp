// Fields with a role (lengths, addresses, counters, copies) are placed first. The bytes between them are cut
// by how they behave: in one number, each byte varies at least as much as the one above it, and changes when
// it does.
#include "layout.h"

#include <cmath>

#include "roles.h"
#include "tally.h"
#include "weir/base/text.h"

namespace weir::bitstream {
namespace {

constexpr size_t kMostEnumerated = 8;
/// Constants longer than this are text or fill rather than several numbers.
constexpr size_t kLongestNumbers = 12;

struct ByteColumn {
  uint8_t usual = 0;
  bool constant = false;
  double entropy = 0;
  std::vector<bool> changed;  ///< from each row to the next

  bool zero() const { return constant && usual == 0; }
};

ByteColumn describe_byte(const Rows& rows, size_t at) {
  ByteColumn column;
  std::vector<uint8_t> values;
  for (const Head* head : rows) {
    if (!values.empty()) column.changed.push_back(values.back() != (*head)[at]);
    values.push_back((*head)[at]);
  }
  const auto shares = tally(values);
  column.usual = shares[0].value;
  column.constant = shares[0].share >= kConstantShare;
  for (const auto& common : shares) column.entropy -= common.share * std::log2(common.share);
  return column;
}

/// Of the changes of `a`, the share at which `b` changes too.
double follows(const ByteColumn& a, const ByteColumn& b) {
  double changes = 0;
  double both = 0;
  for (size_t i = 0; i < a.changed.size(); ++i) {
    changes += a.changed[i];
    both += a.changed[i] && b.changed[i];
  }
  return changes == 0 ? 1 : both / changes;
}

/// Whether a field starts at `right`. Fields of several bytes mostly start at even offsets, which are
/// `aligned`.
bool starts_field(const ByteColumn& left, const ByteColumn& right, bool aligned) {
  if (left.constant && right.constant) return aligned && left.usual != right.usual;
  if (left.constant) return aligned || !left.zero();
  if (right.constant) return aligned || !right.zero();
  if (right.entropy < 0.7 * left.entropy - 0.1) return true;
  if (follows(left, right) < 0.7) return true;
  return aligned && (follows(right, left) < 0.6 || left.entropy < 0.6 * right.entropy);
}

void classify_values(const Rows& rows, const std::vector<ByteColumn>& columns, Field& field) {
  const size_t at = field.offset / 8;
  const size_t bytes = field.length / 8;
  const auto own = std::span(columns).subspan(at, bytes);
  std::vector<std::string_view> values;
  for (const Head* head : rows) values.push_back(as_text(head->bytes().subspan(at, bytes)));
  auto shares = tally(values);
  const size_t distinct = shares.size();
  shares.resize(std::min(distinct, kMostEnumerated));

  size_t needed = 0;
  double covered = 0;
  while (needed < shares.size() && covered < kConstantShare) covered += shares[needed++].share;
  if (std::all_of(own.begin(), own.end(), [](const ByteColumn& column) { return column.constant; })) {
    field.type = Field::Type::constant;
    needed = 1;
  } else if (covered >= 0.95 && needed * 3 <= rows.size()) {
    field.type = Field::Type::enumeration;
  } else {
    return;
  }
  for (size_t i = 0; i < needed; ++i)
    field.values.push_back({to_hex(as_bytes(shares[i].value)), shares[i].share});
}

std::vector<Field> fields_with_roles(const Rows& rows, size_t width, size_t sync_bytes) {
  std::vector<Field> placed;
  const auto is_free = [&](size_t offset, size_t length) {
    return offset + length <= width * 8 &&
           std::none_of(placed.begin(), placed.end(), [&](const Field& other) {
             return other.offset < offset + length && offset < other.offset + other.length;
           });
  };
  const auto place = [&](const std::vector<Field>& fields) {
    for (const Field& field : fields) {
      if (is_free(field.offset, field.length)) placed.push_back(field);
    }
  };
  if (sync_bytes != 0) place({field_at(0, sync_bytes)});
  place(find_lengths(rows, width));
  for (const Mirror& mirror : find_mirrors(rows)) {
    Field first = field_at(mirror.at, mirror.width);
    Field second = field_at(mirror.at + mirror.width, mirror.width);
    first.swaps_with = second.offset;
    second.swaps_with = first.offset;
    if (is_free(first.offset, 2 * first.length)) place({first, second});
  }
  place(find_copies(rows, width));
  place(find_counters(rows, width));
  std::sort(placed.begin(), placed.end(), [](const Field& a, const Field& b) { return a.offset < b.offset; });
  return placed;
}

void cut_between(const std::vector<ByteColumn>& columns, size_t begin, size_t end,
                 std::vector<Field>& fields) {
  const auto in_long_constant = [&](size_t at) {
    const auto is_fill = [&](size_t i) { return columns[i].constant && !columns[i].zero(); };
    size_t first = at;
    size_t last = at;
    while (first > begin && is_fill(first - 1)) --first;
    while (last < end && is_fill(last)) ++last;
    return first < at && at < last && last - first > kLongestNumbers;
  };
  for (size_t at = begin + 1; at <= end; ++at) {
    if (at == end || (starts_field(columns[at - 1], columns[at], at % 2 == 0) && !in_long_constant(at))) {
      const size_t start = fields.empty() ? 0 : (fields.back().offset + fields.back().length) / 8;
      fields.push_back(field_at(start, at - start));
    }
  }
}

}  // namespace

std::string_view name_of(Field::Type type) {
  static constexpr std::string_view kNames[] = {"constant", "enumeration", "counter", "length", "variable"};
  return kNames[static_cast<size_t>(type)];
}

std::vector<Field> infer_layout(const Rows& all_rows, size_t sync_bytes) {
  if (all_rows.empty()) return {};
  std::vector<uint32_t> sizes;
  for (const Head* head : all_rows) sizes.push_back(head->size);
  std::sort(sizes.begin(), sizes.end());
  const size_t width = sizes[sizes.size() / 5];
  Rows rows = all_rows;
  std::erase_if(rows, [&](const Head* head) { return head->size < width; });

  std::vector<ByteColumn> columns;
  for (size_t at = 0; at < width; ++at) columns.push_back(describe_byte(rows, at));

  std::vector<Field> fields;
  size_t done = 0;
  for (const Field& field : fields_with_roles(rows, width, sync_bytes)) {
    cut_between(columns, done, field.offset / 8, fields);
    fields.push_back(field);
    done = (field.offset + field.length) / 8;
  }
  cut_between(columns, done, width, fields);
  for (Field& field : fields) {
    if (field.type == Field::Type::variable) classify_values(rows, columns, field);
  }
  return fields;
}

}  // namespace weir::bitstream
