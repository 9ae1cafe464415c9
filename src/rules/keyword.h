#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "dialect.h"

namespace weir::rules {

class Draft;
struct Keyword;
struct Vocabulary;

/// One `name:value;` of a rule.
struct Option {
  std::string_view name;
  std::string_view value;
  const Keyword* keyword = nullptr;  ///< null if no keyword has that name
};

enum class Takes : uint8_t { nothing, value, either };

/// What telling the dialects apart needs to know of a keyword.
enum class Role : uint8_t { other, content, pcre, match, modifier_or_buffer, metadata };

struct Keyword {
  std::string_view name;
  /// Adds the option to the rule, or throws Rejection.
  void (*parse)(Draft& draft, const Option& option) = nullptr;
  Takes takes = Takes::value;
  Dialects dialects = kAnyDialect;
  std::string_view field;  ///< for a parser that serves several keywords: what this one inspects
  Role role = Role::other;
};

// The families, a file each in keywords/.
std::span<const Keyword> buffer_keywords();
std::span<const Keyword> byte_keywords();
std::span<const Keyword> content_keywords();
std::span<const Keyword> flow_keywords();
std::span<const Keyword> list_keywords();
std::span<const Keyword> meta_keywords();
std::span<const Keyword> packet_keywords();
std::span<const Keyword> pcre_keywords();
std::span<const Keyword> probe_keywords();
std::span<const Keyword> protocol_keywords();
std::span<const Keyword> state_keywords();
std::span<const Keyword> threshold_keywords();
std::span<const Keyword> transform_keywords();

/// Parsers for a keyword whose `field` is a sticky buffer, or a number to compare.
void parse_sticky_buffer(Draft& draft, const Option& option);
void parse_number_field(Draft& draft, const Option& option);

/// The field that a legacy HTTP modifier or pcre flag stands for in the rule's dialect.
std::string_view legacy_http_field(Draft& draft, std::string_view field);
/// Whether a pcre value has a flag that names a buffer, which Snort 3 has no more.
bool has_buffer_flag(std::string_view value);

/// Every keyword by name: the families', and one for each other field of the vocabulary.
class KeywordTable {
 public:
  explicit KeywordTable(const Vocabulary& vocabulary);
  KeywordTable(const KeywordTable&) = delete;
  KeywordTable& operator=(const KeywordTable&) = delete;

  /// In either case. Null if there is none.
  const Keyword* find(std::string_view name) const;
  /// Throws the Rejection for a name that find() does not know.
  [[noreturn]] void reject_unknown(std::string_view name) const;

 private:
  void add(const Keyword& keyword);
  const Keyword* find_exact(std::string_view name) const;

  std::vector<Keyword> fields_;
  std::vector<const Keyword*> slots_;  ///< open addressing; a load looks up half a million names
};

}  // namespace weir::rules
