#include "annotations.h"

#include <lz4.h>

#include "statement.h"
#include "values.h"
#include "weir/rules/rule_set.h"

namespace weir::rules {
namespace {

constexpr size_t kTextBlockSize = 96 * kKiB;

/// Without its quotes and escapes, in UTF-8. A byte that is not part of UTF-8 is read as Latin-1.
std::string read_message(std::string_view value) {
  std::string message;
  for (std::string_view rest = unquote(value); !rest.empty();) {
    if (rest.size() > 1 && rest[0] == '\\' &&
        std::string_view(":;\\\"").find(rest[1]) != std::string_view::npos) {
      rest.remove_prefix(1);
    }
    const auto byte = static_cast<uint8_t>(rest[0]);
    const size_t length = byte < 0x80 ? 1 : utf8_sequence_length(rest);
    if (length == 0)
      message += {static_cast<char>(0xc0 | byte >> 6), static_cast<char>(0x80 | (byte & 0x3f))};
    message.append(rest.substr(0, length));
    rest.remove_prefix(std::max<size_t>(length, 1));
  }
  return message;
}

}  // namespace

uint32_t TextStore::add(std::string_view text) {
  if (pending_.size() + text.size() >= kTextBlockSize) compress_pending();
  pending_.append(text).push_back('\n');
  return count_++;
}

void TextStore::compress_pending() {
  if (pending_.empty()) return;
  const int size = static_cast<int>(pending_.size());
  room_.resize(LZ4_compressBound(size));
  const int packed =
      LZ4_compress_default(pending_.data(), room_.data(), size, static_cast<int>(room_.size()));
  blocks_.push_back({room_.substr(0, packed), static_cast<uint32_t>(size), pending_first_});
  pending_first_ = count_;
  pending_.clear();
}

void TextStore::seal() {
  compress_pending();
  pending_.shrink_to_fit();
  room_.clear();
  room_.shrink_to_fit();
}

std::string TextStore::read(uint32_t number) const {
  if (number >= count_) return {};
  const Block& block = *std::prev(std::partition_point(
      blocks_.begin(), blocks_.end(), [number](const Block& b) { return b.first <= number; }));
  const auto bytes = std::make_unique_for_overwrite<char[]>(block.size);
  LZ4_decompress_safe(block.compressed.data(), bytes.get(), static_cast<int>(block.compressed.size()),
                      static_cast<int>(block.size));
  std::string_view lines(bytes.get(), block.size);
  for (uint32_t skipped = block.first; skipped < number; ++skipped) lines.remove_prefix(lines.find('\n') + 1);
  return std::string(lines.substr(0, lines.find('\n')));
}

Description RuleSet::describe(const Rule& rule) const {
  Description description;
  if (annotations) description.text = annotations->texts.read(rule.text);
  if (description.text.empty()) return description;
  Statement statement;
  statement.read(description.text, nullptr);
  for (const Option& option : statement.options) {
    if (equals_nocase(option.name, "msg")) {
      description.message = read_message(option.value);
    } else if (equals_nocase(option.name, "classtype")) {
      const Classes::Class* known = annotations->classes.find(option.value);
      description.category = known != nullptr ? known->description : "Unknown Classtype";
    } else if (equals_nocase(option.name, "metadata")) {
      for (const std::string_view pair : split(option.value, ',')) {
        description.metadata.append(description.metadata.empty() ? "" : ", ").append(pair);
      }
    } else if (equals_nocase(option.name, "reference")) {
      description.references.append(description.references.empty() ? "" : "\n")
          .append(annotations->classes.url(option.value));
    }
  }
  return description;
}

}  // namespace weir::rules
