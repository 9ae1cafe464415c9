// Keywords that look a value up in a list: dataset, datarep, the file digests and iprep.
#include "dataset.h"
#include "draft.h"
#include "paths.h"
#include "reputation.h"

namespace weir::rules {
namespace {

/// Rules come from strangers, so the files that they name must lie below the folders meant for them.
void confine(const Settings& settings, std::string_view path) {
  const std::vector<std::string_view> parts = split(path, '/');
  if (path.empty() || path.find('\0') != std::string_view::npos) reject_value(path, "the name of a file");
  if (settings.datasets_may_be_anywhere) return;
  if (path.starts_with('/') || std::find(parts.begin(), parts.end(), "..") != parts.end()) {
    reject(reason::kList, path, "a rule may name neither an absolute path nor '..'",
           "to allow it, set datasets.rules.allow-absolute-filenames");
  }
}

std::string path_to_load(const Environment& environment, std::string_view name) {
  confine(environment.settings, name);
  for (const std::string& directory :
       {environment.directory, environment.settings.directory, environment.settings.dataset_directory}) {
    if (std::string path = join_path(directory, name); is_regular_file(path)) return path;
  }
  reject(reason::kList, name, "there is no file " + quote(name) + " beside the rules");
}

std::string path_to_save(const Settings& settings, std::string_view name) {
  if (!settings.datasets_may_write) {
    reject(reason::kList, name, "rules may not write datasets",
           "to allow it, set datasets.rules.allow-write");
  }
  confine(settings, name);
  return join_path(settings.dataset_directory, name);
}

std::shared_ptr<Dataset> open_dataset(Environment& environment, const Dataset::Definition& definition) {
  try {
    return environment.datasets.emplace(definition.name, std::make_shared<Dataset>(definition)).first->second;
  } catch (const Error& error) {
    reject(reason::kList, {}, error.what());
  }
}

/// `settings` is "type string, load names.lst". A set that an earlier rule defined needs none.
std::shared_ptr<Dataset> read_dataset(Environment& environment, std::string_view name,
                                      std::string_view settings) {
  using Type = Dataset::Type;
  if (name.empty()) reject_value(name, "the name of a set");
  Dataset::Definition definition{std::string(name)};
  definition.memory = environment.settings.dataset_memory;
  std::optional<Type> type;
  for (const std::string_view item : split(settings, ',')) {
    const auto [key, value] = first_word(item);
    if (key == "type") {
      type = choose<Type>(value, {{"string", Type::string},
                                  {"md5", Type::md5},
                                  {"sha256", Type::sha256},
                                  {"ipv4", Type::address},
                                  {"ipv6", Type::address},
                                  {"ip", Type::address}});
    } else if (key == "load") {
      definition.load = path_to_load(environment, value);
    } else if (key == "save" || key == "state") {
      definition.save = path_to_save(environment.settings, value);
      if (key == "state" && is_regular_file(definition.save)) definition.load = definition.save;
    } else if (key == "memcap") {
      const std::optional<uint64_t> size = parse_size(value);
      if (!size) reject_value(value, "a size");
      definition.memory = std::min(definition.memory, *size);
    } else if (key == "match" || (key == "format" && value != "csv")) {
      reject(reason::kUnsupported, item, "weir does not implement " + quote(item));
    } else if (!item.empty() && key != "hashsize" && key != "format") {
      reject_word(key, {"type", "load", "save", "state", "memcap", "hashsize"});
    }
  }

  if (const auto found = environment.datasets.find(name); found != environment.datasets.end()) {
    const Dataset::Definition& earlier = found->second->definition();
    if (type.value_or(earlier.type) != earlier.type ||
        (!definition.load.empty() && definition.load != earlier.load) ||
        (!definition.save.empty() && definition.save != earlier.save)) {
      reject(reason::kList, name, "an earlier rule gives the set " + quote(name) + " another type or file");
    }
    return found->second;
  }
  if (!type) reject(reason::kList, name, "the set " + quote(name) + " has no type", "add ',type string'");
  definition.type = *type;
  return open_dataset(environment, definition);
}

void add_dataset_test(Draft& draft, DatasetTest::Command command, std::string_view name,
                      std::string_view settings, Comparison reputation = {}) {
  if (!draft.has_sticky_buffer()) reject(reason::kConflict, {}, "no sticky buffer comes before it");
  draft.add(DatasetTest{read_dataset(draft.environment(), name, settings), reputation, command});
}

void parse_dataset(Draft& draft, const Option& option) {
  using Command = DatasetTest::Command;
  const auto [word, rest] = cut(option.value, ',');
  const auto [name, settings] = cut(rest, ',');
  const auto command = choose<Command>(word, {{"isset", Command::is_set},
                                              {"isnotset", Command::is_not_set},
                                              {"set", Command::set},
                                              {"unset", Command::unset}});
  add_dataset_test(draft, command, name, settings);
}

Comparison read_score_test(std::string_view sign, std::string_view score, uint64_t most) {
  return read_comparison(std::string(sign == "==" ? "=" : sign).append(score), most);
}

void parse_datarep(Draft& draft, const Option& option) {
  const auto [name, after_name] = cut(option.value, ',');
  const auto [sign, after_sign] = cut(after_name, ',');
  const auto [score, settings] = cut(after_sign, ',');
  add_dataset_test(draft, DatasetTest::Command::reputation, name, settings,
                   read_score_test(sign, score, kMax16));
}

void parse_file_digests(Draft& draft, const Option& option) {
  Environment& environment = draft.environment();
  std::string_view name = option.value;
  const bool negated = take_negation(name);
  const std::string path = path_to_load(environment, name);
  const auto found = environment.datasets.find(path);
  DatasetTest test;
  test.dataset =
      found != environment.datasets.end()
          ? found->second
          : open_dataset(environment,
                         {path, Dataset::Type::hex_text, path, {}, environment.settings.dataset_memory});
  test.command = negated ? DatasetTest::Command::is_not_set : DatasetTest::Command::is_set;
  draft.add_apart(option.keyword->field, std::move(test));
}

void parse_iprep(Draft& draft, const Option& option) {
  using Side = ReputationTest::Side;
  const std::vector<std::string_view> items = split(option.value, ',');
  const bool asks_if_listed = items.size() == 3 && (items[2] == "isset" || items[2] == "isnotset");
  if (items.size() != 4 && !asks_if_listed) reject_value(option.value, "side,category,operator,score");
  ReputationTest test{draft.environment().reputation};
  if (!test.reputation) {
    reject(reason::kList, {}, "no reputation lists are loaded",
           "set reputation-categories-file and reputation-files");
  }
  test.side = choose<Side>(
      items[0],
      {{"src", Side::source}, {"dst", Side::destination}, {"both", Side::both}, {"any", Side::any}});
  const std::optional<uint8_t> category = test.reputation->category(items[1]);
  if (!category)
    reject(reason::kList, items[1], "reputation-categories-file has no category " + quote(items[1]));
  test.category = *category;
  test.comparison = asks_if_listed ? Comparison{0, kMax64} : read_score_test(items[2], items[3], kMax8);
  test.if_unlisted = items[2] == "isnotset";
  draft.require(std::move(test));
}

constexpr Keyword kListKeywords[] = {
    {"dataset", parse_dataset, Takes::value, kSuricata},
    {"datarep", parse_datarep, Takes::value, kSuricata},
    {"filemd5", parse_file_digests, Takes::value, kSuricata, "file.md5"},
    {"filesha1", parse_file_digests, Takes::value, kSuricata, "file.sha1"},
    {"filesha256", parse_file_digests, Takes::value, kSuricata, "file.sha256"},
    {"iprep", parse_iprep, Takes::value, kSuricata}};

}  // namespace

std::span<const Keyword> list_keywords() { return kListKeywords; }

}  // namespace weir::rules
