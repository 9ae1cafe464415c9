#include "annotations.h"

#include "statement.h"
#include "values.h"
#include "weir/rules/rule_set.h"

namespace weir::rules {
namespace {

constexpr size_t kTextBlockSize = 8 * kKiB;
constexpr size_t kBlocksInGroup = 32;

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
  pending_.append(text);
  ends_.push_back(pending_.size());
  return ends_.size() - 1;
}

void TextStore::compress_pending() {
  if (pending_.empty()) return;
  const int size = static_cast<int>(pending_.size());
  if (blocks_.size() % kBlocksInGroup == 0) {
    blocks_.push_back({{pending_.begin(), pending_.end()}, static_cast<uint32_t>(size), pending_first_});
    LZ4_initStream(&primed_, sizeof primed_);
    LZ4_loadDict(&primed_, blocks_.back().bytes.data(), size);
  } else {
    room_.resize(std::max<size_t>(room_.size(), LZ4_compressBound(size)));
    LZ4_stream_t stream = primed_;
    const int packed = LZ4_compress_fast_continue(&stream, pending_.data(), room_.data(), size,
                                                  static_cast<int>(room_.size()), 1);
    blocks_.push_back({{room_.begin(), room_.begin() + packed}, static_cast<uint32_t>(size), pending_first_});
  }
  pending_first_ = ends_.size();
  pending_.clear();
}

void TextStore::seal() {
  compress_pending();
  pending_.shrink_to_fit();
  room_.clear();
  room_.shrink_to_fit();
}

std::string TextStore::read(uint32_t number) const {
  if (number >= ends_.size() || blocks_.empty()) return {};
  const auto is_not_after = [number](const Block& block) { return block.first <= number; };
  const size_t index =
      std::partition_point(blocks_.begin(), blocks_.end(), is_not_after) - blocks_.begin() - 1;
  const Block& block = blocks_[index];
  const Block& dictionary = blocks_[index - index % kBlocksInGroup];
  const size_t start = number == block.first ? 0 : ends_[number - 1];
  const int end = static_cast<int>(ends_[number]);
  if (&block == &dictionary) return {block.bytes.data() + start, block.bytes.data() + end};
  const auto opened = std::make_unique_for_overwrite<char[]>(block.size);
  LZ4_decompress_safe_partial_usingDict(
      block.bytes.data(), opened.get(), static_cast<int>(block.bytes.size()), end,
      static_cast<int>(block.size), dictionary.bytes.data(), static_cast<int>(dictionary.size));
  return {opened.get() + start, opened.get() + end};
}

Description RuleSet::describe(const Rule& rule) const {
  Description description;
  if (annotations) description.text = annotations->texts.read(rule.text);
  if (description.text.empty()) return description;
  Statement statement;
  statement.options.reserve(32);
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
