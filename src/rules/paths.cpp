#include "paths.h"

#include <glob.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <span>

#include "weir/base/error.h"
#include "weir/rules/update.h"

namespace weir::rules {
namespace {

namespace fs = std::filesystem;

constexpr int kMaxFolderDepth = 2;

std::vector<std::string> matching_paths(const std::string& pattern) {
  std::error_code error;
  if (fs::exists(pattern, error)) return {pattern};
  glob_t found{};
  std::vector<std::string> paths;
  if (::glob(pattern.c_str(), GLOB_BRACE, nullptr, &found) == 0) {
    for (const char* path : std::span(found.gl_pathv, found.gl_pathc)) paths.emplace_back(path);
  }
  ::globfree(&found);
  return paths;
}

std::vector<std::string> rule_files_in(const std::string& directory, int depth = 0) {
  std::vector<std::string> files;
  std::vector<std::string> folders;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(directory, error)) {
    const fs::path& path = entry.path();
    std::error_code unknown;
    if (path.filename().native().starts_with('.')) continue;
    if (entry.is_directory(unknown)) {
      folders.push_back(path);
    } else if (path.extension() == ".rules") {
      files.push_back(path);
    }
  }
  if (error) throw Error("cannot read " + directory + ": " + error.message());
  std::sort(files.begin(), files.end());
  std::sort(folders.begin(), folders.end());
  // Beside rules, a folder is likely to hold old or unwanted ones.
  const bool has_own = !files.empty();
  for (const std::string& folder : folders) {
    if (depth == kMaxFolderDepth || (has_own && file_name_of(folder) != kDownloadFolder)) continue;
    for (std::string& file : rule_files_in(folder, depth + 1)) files.push_back(std::move(file));
  }
  return files;
}

}  // namespace

std::string join_path(std::string_view directory, std::string_view name) {
  return fs::path(directory) / name;
}

std::string directory_of(std::string_view path) {
  const fs::path parent = fs::path(path).parent_path();
  return parent.empty() ? "." : parent;
}

std::string_view file_name_of(std::string_view path) { return path.substr(path.rfind('/') + 1); }

bool is_regular_file(const std::string& path) {
  std::error_code error;
  return fs::is_regular_file(path, error);
}

uint64_t size_of_file(const std::string& path) {
  std::error_code error;
  const uint64_t size = fs::file_size(path, error);
  return error ? 0 : size;
}

void make_directories(const std::string& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) throw Error("cannot make the folder " + path + ": " + error.message());
}

std::vector<std::string> find_rule_files(const std::vector<std::string>& names, std::string_view directory) {
  std::vector<std::string> files;
  std::set<std::string> seen;
  for (const std::string& name : names) {
    const std::string first_choice = name.starts_with("./") ? name : join_path(directory, name);
    std::vector<std::string> paths = matching_paths(first_choice);
    if (paths.empty()) paths = matching_paths(name);
    if (paths.empty()) throw Error("cannot read rules from " + first_choice + ": no such file or folder");
    for (const std::string& path : paths) {
      std::error_code error;
      for (std::string& file : fs::is_directory(path, error) ? rule_files_in(path) : std::vector{path}) {
        const fs::path real = fs::canonical(file, error);
        if (seen.insert(error ? file : real.native()).second) files.push_back(std::move(file));
      }
    }
  }
  return files;
}

}  // namespace weir::rules
