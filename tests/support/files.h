#pragma once

#include <filesystem>
#include <string_view>

namespace weir::test {

/// A path under the outside data ($WEIR_SHARED, or ../shared). It may not exist: see REQUIRE_SHARED.
std::filesystem::path shared_path(std::string_view relative = {});

/// A new folder that is removed with all it holds.
class TempDir {
 public:
  TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;
  ~TempDir();

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path write(std::string_view name, std::string_view content) const;

 private:
  std::filesystem::path path_;
};

}  // namespace weir::test

#define REQUIRE_SHARED() \
  if (!std::filesystem::exists(::weir::test::shared_path())) GTEST_SKIP() << "needs ../shared"
