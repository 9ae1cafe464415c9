#pragma once

#include "weir/base/file.h"
#include "weir/base/function_ref.h"
#include "weir/rules/rule_set.h"

namespace weir::rules {

inline constexpr std::string_view kDefaultRuleDirectory = "/var/lib/weir/rules";
/// The folder below the rule directory that an update replaces whole. It holds one for each source.
inline constexpr std::string_view kDownloadFolder = "downloaded";

/// One run of `weir rules update`. The rules in use change only in install(), and then all at once.
/// Everything throws Error.
class Update {
 public:
  struct Source {
    std::string name;
    std::string url;  ///< may hold a licence key, so it is never shown
    uint64_t bytes = 0;
    size_t loaded = 0;
    size_t skipped = 0;
  };

  /// Fails if another update is under way in the same directory.
  explicit Update(Settings settings);
  Update(const Update&) = delete;
  Update& operator=(const Update&) = delete;
  ~Update();

  /// Downloads and unpacks every source, beside the rules in use.
  void fetch(FunctionRef<void(double fraction)> progress);
  /// Fails unless each source has rules, and no more than that share of them is skipped.
  void check(const Vocabulary& vocabulary, uint32_t max_skipped_percent);
  /// Whether what was fetched is what is installed.
  bool is_unchanged() const;
  void install();
  /// After install(), puts the old rules back.
  void roll_back();

  const std::vector<Source>& sources() const { return sources_; }
  const std::string& folder() const { return folder_; }
  /// Whether `settings.files` takes in the installed rules.
  bool is_named_by(const Settings& settings) const;

 private:
  void exchange();

  Settings settings_;
  std::vector<Source> sources_;
  std::string folder_;
  std::string staging_;
  FileDescriptor lock_;
};

}  // namespace weir::rules
