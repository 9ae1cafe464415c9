#include "dataset.h"

#include <array>
#include <mutex>
#include <shared_mutex>
#include <unordered_map>

#include "paths.h"
#include "statement.h"
#include "values.h"
#include "weir/base/file.h"

namespace weir::rules {
namespace {

/// What a hash table spends on an entry, besides its bytes.
constexpr size_t kEntryOverhead = 72;

/// The key for a buffer's bytes; empty if they are not of the type. An address has one key in all its forms.
std::string_view key_of(Dataset::Type type, Bytes value, std::array<uint8_t, 16>& room) {
  switch (type) {
    case Dataset::Type::md5: return value.size() == 16 ? as_text(value) : "";
    case Dataset::Type::sha256: return value.size() == 32 ? as_text(value) : "";
    case Dataset::Type::address:
      return value.size() == 4 || value.size() == 16 ? as_text(Address::from_bytes(value).to_bytes(room))
                                                     : "";
    default: return as_text(value);
  }
}

/// Empty if the text is not of the type.
std::string key_from_text(Dataset::Type type, std::string_view text) {
  std::array<uint8_t, 16> room{};
  switch (type) {
    case Dataset::Type::string: return decode_base64(text, Base64Mode::strict);
    case Dataset::Type::address: {
      const std::optional<Address> address = Address::parse(text);
      return std::string(address ? as_text(address->to_bytes(room)) : "");
    }
    case Dataset::Type::hex_text:
      return decode_hex(first_word(text).first) ? to_lower(first_word(text).first) : "";
    default: return std::string(key_of(type, as_bytes(decode_hex(text).value_or("")), room));
  }
}

std::string key_to_text(Dataset::Type type, std::string_view key) {
  if (type == Dataset::Type::address) return Address::from_bytes(as_bytes(key)).to_string();
  return type == Dataset::Type::string ? to_base64(as_bytes(key)) : to_hex(as_bytes(key));
}

}  // namespace

struct Dataset::Values {
  struct TextHash {
    using is_transparent = void;
    size_t operator()(std::string_view text) const { return std::hash<std::string_view>()(text); }
  };

  bool insert(std::string_view key, uint16_t score, uint64_t limit) {
    if (scores.contains(key)) return false;
    if (bytes + key.size() + kEntryOverhead > limit) {
      ++refused;
      return false;
    }
    bytes += key.size() + kEntryOverhead;
    return scores.emplace(key, score).second;
  }

  mutable std::shared_mutex mutex;
  std::unordered_map<std::string, uint16_t, TextHash, std::equal_to<>> scores;
  uint64_t bytes = 0;
  uint64_t refused = 0;
  bool has_changed = false;
  bool is_saved = true;
};

Dataset::Dataset(Definition definition)
    : definition_(std::move(definition)), values_(std::make_shared<Values>()) {
  if (definition_.load.empty()) return;
  const std::string text = read_text_file(definition_.load);
  StatementReader reader(text, false);
  for (StatementReader::Entry entry; reader.next_line(entry);) {
    const auto [value, score_text] = cut(entry.text, ',');
    const std::string key = key_from_text(definition_.type, value);
    const std::optional<uint16_t> score = score_text.empty() ? 0 : parse_number<uint16_t>(score_text);
    // The line itself is left out of the message, as the file may be one that the rule's writer cannot read.
    if (key.empty() || !score) {
      const std::string_view form = definition_.type == Type::string    ? "a string in base64"
                                    : definition_.type == Type::address ? "an address"
                                                                        : "a digest in hexadecimal";
      throw Error(fmt::format("{}:{}: expected {}, then perhaps a comma and a score", definition_.load,
                              entry.line, form));
    }
    values_->insert(key, *score, definition_.memory);
    if (values_->refused > 0) {
      throw Error(fmt::format("{} needs more than {}; raise datasets.defaults.memcap", definition_.load,
                              format_size(definition_.memory)));
    }
  }
}

std::optional<uint16_t> Dataset::score(Bytes value) const {
  std::array<uint8_t, 16> room{};
  const std::shared_lock lock(values_->mutex);
  const auto found = values_->scores.find(key_of(definition_.type, value, room));
  return found == values_->scores.end() ? std::nullopt : std::optional(found->second);
}

bool Dataset::add(Bytes value) {
  std::array<uint8_t, 16> room{};
  const std::string_view key = key_of(definition_.type, value, room);
  const std::unique_lock lock(values_->mutex);
  if (key.empty() || !values_->insert(key, 0, definition_.memory)) return false;
  values_->has_changed = true;
  values_->is_saved = false;
  return true;
}

bool Dataset::remove(Bytes value) {
  std::array<uint8_t, 16> room{};
  const std::unique_lock lock(values_->mutex);
  const auto found = values_->scores.find(key_of(definition_.type, value, room));
  if (found == values_->scores.end()) return false;
  values_->bytes -= found->first.size() + kEntryOverhead;
  values_->scores.erase(found);
  values_->has_changed = true;
  values_->is_saved = false;
  return true;
}

uint64_t Dataset::refused() const {
  const std::shared_lock lock(values_->mutex);
  return values_->refused;
}

void Dataset::save() {
  if (definition_.save.empty()) return;
  std::string text;
  {
    const std::unique_lock lock(values_->mutex);
    if (std::exchange(values_->is_saved, true)) return;
    for (const auto& [key, score] : values_->scores) {
      text.append(key_to_text(definition_.type, key)).append(score == 0 ? "\n" : fmt::format(",{}\n", score));
    }
  }
  try {
    make_directories(directory_of(definition_.save));
    replace_file(definition_.save, text);
  } catch (const Error&) {
    const std::unique_lock lock(values_->mutex);
    values_->is_saved = false;
    throw;
  }
}

void Dataset::continue_from(const Dataset& previous) {
  const Definition& earlier = previous.definition_;
  if (earlier.name != definition_.name || earlier.type != definition_.type) return;
  const std::shared_lock lock(previous.values_->mutex);
  if (previous.values_->has_changed || definition_.load.empty()) values_ = previous.values_;
}

bool apply(const DatasetTest& test, Bytes value) {
  if (value.empty()) return false;
  switch (test.command) {
    case DatasetTest::Command::is_set: return test.dataset->score(value).has_value();
    case DatasetTest::Command::is_not_set: return !test.dataset->score(value);
    case DatasetTest::Command::set: return test.dataset->add(value);
    case DatasetTest::Command::unset: return test.dataset->remove(value);
    case DatasetTest::Command::reputation: {
      const std::optional<uint16_t> score = test.dataset->score(value);
      return score && test.reputation.holds(*score);
    }
  }
  return false;
}

void carry_over_datasets(const RuleSet& previous, const RuleSet& next) {
  for (const std::shared_ptr<Dataset>& dataset : next.datasets) {
    for (const std::shared_ptr<Dataset>& earlier : previous.datasets) {
      if (earlier != dataset) dataset->continue_from(*earlier);
    }
  }
}

std::vector<std::string> save_datasets(const RuleSet& rules) {
  std::vector<std::string> problems;
  for (const std::shared_ptr<Dataset>& dataset : rules.datasets) {
    try {
      dataset->save();
    } catch (const Error& error) {
      problems.emplace_back(error.what());
    }
    if (const uint64_t refused = dataset->refused()) {
      problems.push_back(
          fmt::format("the dataset {} is full and has refused {} values; raise datasets.defaults.memcap",
                      quote(dataset->definition().name), refused));
    }
  }
  return problems;
}

}  // namespace weir::rules
