#include "support/files.h"

#include <cstdlib>
#include <fstream>

#include "weir/base/error.h"

namespace weir::test {

std::filesystem::path shared_path(std::string_view relative) {
  const char* root = std::getenv("WEIR_SHARED");
  return std::filesystem::path(root != nullptr ? root : "../shared") / relative;
}

TempDir::TempDir() {
  std::string name = std::filesystem::temp_directory_path() / "weir-test-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) throw_errno("cannot create " + name);
  path_ = name;
}

TempDir::~TempDir() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::filesystem::path TempDir::write(std::string_view name, std::string_view content) const {
  std::filesystem::path file = path_ / name;
  std::filesystem::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << content;
  return file;
}

}  // namespace weir::test
