#include "yaml_file.h"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>

#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

// Aliases and includes can describe a tree of any size in a few lines.
constexpr size_t kMaxYamlDepth = 32;
constexpr size_t kMaxYamlNodes = 1'000'000;

bool starts_with_curly_quote(std::string_view text) {
  for (const std::string_view quote : {"\u201c", "\u201d", "\u2018", "\u2019", "\u201e", "\x93", "\x91"}) {
    if (text.starts_with(quote)) return true;
  }
  return false;
}

/// yaml-cpp misreads these, or blames another line.
void check_lines(std::string_view text, const std::string& name) {
  for (size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    const std::string_view content = trim(line);
    if (content.empty() || content.starts_with('#')) continue;
    const auto fail = [&](const char* cause) { throw Error(fmt::format("{}:{}: {}", name, number, cause)); };
    if (line.substr(0, line.find(content.front())).find('\t') != std::string_view::npos) {
      fail("the line is indented with a tab; YAML takes only spaces");
    }
    if (content.starts_with("\u00a0") || content.find(":\u00a0") != std::string_view::npos) {
      fail("the line has a no-break space; type a plain one");
    }
    if (content.find('\0') != std::string_view::npos)
      fail("the line has a NUL byte; this is not a text file");
  }
}

bool is_sequence_item(std::string_view key) {
  const std::vector<std::string_view> parts = split(key, '.');
  return std::any_of(parts.begin(), parts.end(),
                     [](std::string_view part) { return parse_number<size_t>(part).has_value(); });
}

class YamlWalk {
 public:
  YamlFile result;

  void read(const std::string& path, const std::string& key, size_t depth) {
    const std::string text = read_text_file(path);
    const std::string outer = std::exchange(path_, path);
    check_lines(text, printable(path));
    if (depth == 0) {
      result.has_version_directive = text.starts_with("%YAML") || text.find("\n%YAML") != std::string::npos;
    }
    try {
      for (const YAML::Node& document : YAML::LoadAll(text)) {
        if (document.IsNull()) continue;
        if (key.empty() && !document.IsMap()) fail(document, "expected lines of the form 'key: value'");
        walk(document, document, key, depth + 1);
      }
    } catch (const YAML::Exception& error) {
      throw Error(fmt::format("{}:{}: bad YAML at column {}: {}", printable(path), error.mark.line + 1,
                              error.mark.column + 1, printable(error.msg)));
    }
    path_ = outer;
  }

 private:
  std::string place_of(const YAML::Node& node) const {
    return fmt::format("{}:{}", printable(path_), node.Mark().line + 1);
  }
  [[noreturn]] void fail(const YAML::Node& node, std::string_view cause) const {
    throw Error(fmt::format("{}: {}", place_of(node), cause));
  }

  /// YAML reads an unquoted negation, such as !$HOME_NET, as a tag.
  static bool is_negation(const YAML::Node& node) {
    return node.Tag().starts_with('!') && (node.Tag().size() > 1 || !node.IsScalar());
  }

  std::string text_of(const YAML::Node& node) {
    if (++nodes_ > kMaxYamlNodes) fail(node, "the file has more than a million values");
    if (starts_with_curly_quote(node.Scalar())) fail(node, "curly quotes; type straight ones (\")");
    for (std::string_view rest = node.Scalar(); !rest.empty();) {
      const size_t length = utf8_sequence_length(rest);
      if (length == 0) fail(node, "the text is in an unknown encoding; save the file as UTF-8");
      rest.remove_prefix(length);
    }
    return is_negation(node) ? node.Tag() + node.Scalar() : node.Scalar();
  }

  /// `at` is the node whose line a message should name.
  void walk(const YAML::Node& node, const YAML::Node& at, const std::string& key, size_t depth) {
    if (depth > kMaxYamlDepth) fail(at, "values or includes are nested more than 32 deep");
    if (++nodes_ > kMaxYamlNodes) fail(at, "the file has more than a million values");
    if (node.Tag() == "!include") return include(node, key, depth);
    if (is_negation(node) && !node.IsScalar()) fail(at, "put a value that starts with ! in quotes");
    if (node.IsMap()) return walk_map(node, key, depth);

    YamlEntry entry{key, place_of(at)};
    if (node.IsScalar()) {
      entry.kind = YamlEntry::Kind::scalar;
      entry.values.push_back(text_of(node));
    } else if (node.IsSequence()) {
      if (!std::all_of(node.begin(), node.end(), [](const YAML::Node& item) { return item.IsScalar(); })) {
        size_t index = 0;
        for (const YAML::Node& item : node) walk(item, item, fmt::format("{}.{}", key, index++), depth + 1);
        return;
      }
      entry.kind = YamlEntry::Kind::list;
      for (const YAML::Node& item : node) entry.values.push_back(text_of(item));
    }
    result.entries.push_back(std::move(entry));
  }

  void walk_map(const YAML::Node& map, const std::string& key, size_t depth) {
    for (const auto& member : map) {
      if (!member.first.IsScalar()) fail(member.first, "a key must be a word");
      const std::string name = text_of(member.first);
      if (name == "include" && key.empty()) {
        if (!member.second.IsSequence()) include(member.second, key, depth);
        for (const YAML::Node& item : member.second) include(item, key, depth);
      } else {
        const std::string inner = name == "<<" ? key : key.empty() ? name : fmt::format("{}.{}", key, name);
        walk(member.second, member.first, inner, depth + 1);
      }
    }
  }

  void include(const YAML::Node& node, const std::string& key, size_t depth) {
    if (!node.IsScalar()) fail(node, "include takes a file name, or a list of them");
    const std::string& name = node.Scalar();
    read(name.starts_with('/') ? name : path_.substr(0, path_.rfind('/') + 1) + name, key, depth);
  }

  std::string path_;
  size_t nodes_ = 0;
};

}  // namespace

YamlFile read_yaml(const std::string& path) {
  YamlWalk walk;
  walk.read(path, "", 0);
  return std::move(walk.result);
}

bool is_at_or_below(std::string_view key, std::string_view section) {
  return key.starts_with(section) && (key.size() == section.size() || key[section.size()] == '.');
}

void apply_entry(const YamlEntry& entry, const SettingTable& table) {
  try {
    const Setting* setting = table.find(entry.key);
    if (setting != nullptr && is_sequence_item(entry.key)) {
      throw Error("YAML reads this as nested values; put the whole list in quotes");
    }
    if (entry.kind == YamlEntry::Kind::empty) {
      const auto is_inside = [&](const Setting& inner) { return is_at_or_below(inner.key, entry.key); };
      if (setting == nullptr && std::none_of(table.all().begin(), table.all().end(), is_inside))
        table.set(entry.key, "");
    } else if (entry.kind == YamlEntry::Kind::scalar) {
      table.set(entry.key, entry.values.front());
    } else if (setting != nullptr && setting->shape == Setting::Shape::scalar) {
      throw Error(entry.key + " takes one value, not a list; put a value that starts with [ in quotes");
    } else {
      table.set_list(entry.key, entry.values);
    }
  } catch (const Error& error) {
    throw Error(entry.place + ": " + error.what());
  }
}

}  // namespace weir::daemon
