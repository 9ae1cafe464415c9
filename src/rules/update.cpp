#include "weir/rules/update.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>

#include "download.h"
#include "paths.h"
#include "values.h"

namespace weir::rules {
namespace {

bool is_source_name(std::string_view name) {
  return !name.empty() && std::all_of(name.begin(), name.end(), [](char c) {
    return is_alpha(c) || is_digit(c) || c == '-' || c == '_';
  });
}

/// "NAME=URL", or a URL whose file gives the name.
Update::Source read_source(std::string_view text) {
  auto [name, url] = cut(text, '=');
  if (!is_source_name(name) || url.empty()) {
    url = trim(text);
    name = cut(file_name_of(cut(url, '?').first), '.').first;
  }
  if (url.find("://") == std::string_view::npos) {
    throw Error("rule-update.sources: each must be a URL that starts with https://, http:// or file://");
  }
  return {std::string(is_source_name(name) ? name : "rules"), std::string(url)};
}

void remove_folder(const std::string& path) {
  std::error_code error;
  std::filesystem::remove_all(path, error);
}

/// The files below a folder, by their paths from it.
std::vector<std::string> files_below(const std::string& folder) {
  std::vector<std::string> files;
  std::error_code error;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder, error)) {
    if (entry.is_regular_file(error)) files.push_back(entry.path().native().substr(folder.size()));
  }
  std::sort(files.begin(), files.end());
  return files;
}

}  // namespace

Update::Update(Settings settings) : settings_(std::move(settings)) {
  for (const std::string& text : settings_.update_sources) {
    const Source source = read_source(text);
    if (std::any_of(sources_.begin(), sources_.end(),
                    [&source](const Source& other) { return other.name == source.name; })) {
      throw Error(
          fmt::format("rule-update.sources: two are named {}; write each as NAME=URL", quote(source.name)));
    }
    sources_.push_back(source);
  }
  if (sources_.empty()) throw Error("rule-update.sources is empty");

  const std::string directory(settings_.directory.empty() ? kDefaultRuleDirectory : settings_.directory);
  make_directories(directory);
  lock_ = FileDescriptor(::open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!lock_) throw_errno("cannot open " + directory);
  if (::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0)
    throw Error("another update is under way in " + directory);
  folder_ = join_path(directory, kDownloadFolder);
  staging_ = join_path(directory, ".staging");
  remove_folder(staging_);
  make_directories(staging_);
}

Update::~Update() { remove_folder(staging_); }

void Update::fetch(FunctionRef<void(double)> progress) {
  double done = 0;
  for (Source& source : sources_) {
    try {
      const std::string bytes =
          download(source.url, settings_.update_size_limit, settings_.update_timeout,
                   [&](double part) { progress((done + part) / static_cast<double>(sources_.size())); });
      source.bytes = bytes.size();
      const std::string folder = join_path(staging_, source.name);
      make_directories(folder);
      for (const auto& [name, content] : unpack(bytes, source.name + ".rules", settings_.update_size_limit)) {
        replace_file(join_path(folder, name), content);
      }
    } catch (const Error& error) {
      throw Error(fmt::format("cannot fetch {}: {}", source.name, error.what()));
    }
    ++done;
  }
}

void Update::check(const Vocabulary& vocabulary, uint32_t max_skipped_percent) {
  for (Source& source : sources_) {
    Settings alone = settings_;
    alone.directory = {};
    alone.files = {join_path(staging_, source.name)};
    const RuleSet rules = load(alone, vocabulary);
    source.loaded = rules.rules.size();
    source.skipped = rules.skipped;
    const size_t good = source.loaded + rules.disabled;
    if (good > 0 && source.skipped * 100 <= (good + source.skipped) * max_skipped_percent) continue;

    const auto first =
        std::find_if(rules.diagnostics.begin(), rules.diagnostics.end(),
                     [](const Diagnostic& d) { return d.level == Diagnostic::Level::skipped; });
    throw Error(fmt::format(
        "{}: {}{}", source.name,
        good == 0 ? "it holds no rules"
                  : fmt::format("{} of its {} rules are skipped, more than max-skipped-rules-percent allows",
                                source.skipped, good + source.skipped),
        first == rules.diagnostics.end()
            ? ""
            : fmt::format(" ({}:{}: {})", file_name_of(first->file), first->line, first->message)));
  }
}

bool Update::is_unchanged() const {
  const std::vector<std::string> files = files_below(staging_);
  return files == files_below(folder_) &&
         std::all_of(files.begin(), files.end(), [this](const std::string& file) {
           return read_file(staging_ + file) == read_file(folder_ + file);
         });
}

void Update::exchange() {
  if (::renameat2(AT_FDCWD, staging_.c_str(), AT_FDCWD, folder_.c_str(), RENAME_EXCHANGE) != 0) {
    throw_errno("cannot replace " + folder_ + " in one step");
  }
  ::fsync(lock_.get());
}

void Update::install() {
  make_directories(folder_);
  ::fsync(FileDescriptor(::open(staging_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)).get());
  exchange();
}

void Update::roll_back() { exchange(); }

bool Update::is_named_by(const Settings& settings) const {
  try {
    const std::string prefix = std::filesystem::weakly_canonical(folder_).native() + "/";
    const std::vector<std::string> files = find_rule_files(settings.files, settings.directory);
    return std::any_of(files.begin(), files.end(), [&prefix](const std::string& file) {
      return std::filesystem::weakly_canonical(file).native().starts_with(prefix);
    });
  } catch (const std::runtime_error&) {
    return false;
  }
}

}  // namespace weir::rules
