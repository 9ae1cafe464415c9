#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace weir::rules {

/// `name` itself if it is absolute or there is no directory.
std::string join_path(std::string_view directory, std::string_view name);
/// "." if the path has none.
std::string directory_of(std::string_view path);
std::string_view file_name_of(std::string_view path);
bool is_regular_file(const std::string& path);
/// 0 if it has none.
uint64_t size_of_file(const std::string& path);
/// With its parents. Throws Error.
void make_directories(const std::string& path);

/// The files that names, directories (their *.rules) and globs stand for, each once and in order. A name that
/// starts with neither "/" nor "./" is first sought in `directory`. Throws Error if one stands for nothing.
std::vector<std::string> find_rule_files(const std::vector<std::string>& names, std::string_view directory);

}  // namespace weir::rules
