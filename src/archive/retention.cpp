#include "retention.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "layout.h"

namespace weir::archive {
namespace {

/// Files may be deleted or copied in behind the writer's back, so it counts them anew this often.
constexpr Duration kRecountInterval = std::chrono::minutes(10);

struct KeptFile {
  std::string path;
  uint64_t sequence = 0;
  bool is_journal = false;
  uint64_t size = 0;
  Timestamp written;
};

std::vector<KeptFile> oldest_first(const std::string& archive, std::span<const uint64_t> in_use) {
  std::vector<KeptFile> files;
  for (const bool journals : {false, true}) {
    for (Part& part : journals ? list_journals(archive) : list_segments(archive)) {
      struct stat status {};
      if (std::find(in_use.begin(), in_use.end(), part.sequence) != in_use.end()) continue;
      if (::stat(part.path.c_str(), &status) != 0) continue;
      files.push_back(
          {std::move(part.path), part.sequence, journals, static_cast<uint64_t>(status.st_size),
           Timestamp(std::chrono::seconds(status.st_mtim.tv_sec) + Duration(status.st_mtim.tv_nsec / 1000))});
    }
  }
  std::sort(files.begin(), files.end(), [](const auto& a, const auto& b) { return a.sequence < b.sequence; });
  return files;
}

}  // namespace

Retention::Retention(const Settings& settings, CounterRegistry& counters)
    : settings_(settings),
      size_(counters.gauge("archive.size", "Bytes in the archive's sealed segments.")),
      expired_(counters.counter("archive.segments_expired", "Segments deleted for their age or for room.")) {}

void Retention::enforce(Timestamp now, std::span<const uint64_t> in_use) {
  const uint64_t max_size = settings_.max_size == 0 ? kLargestNumber : settings_.max_size;
  if (now < next_look_ && size_.value() <= max_size) return;
  next_look_ = now + kRecountInterval;

  const std::vector<KeptFile> files = oldest_first(settings_.directory, in_use);
  uint64_t size = 0;
  for (const KeptFile& file : files) size += file.size;
  // A little more than is needed goes, so that a full archive is not listed for every new segment.
  const uint64_t goal = size > max_size ? max_size - max_size / 64 : max_size;
  for (const KeptFile& file : files) {
    const Timestamp due =
        settings_.max_age == Duration() ? Timestamp::max() : file.written + settings_.max_age;
    const bool in_the_way = size > goal && &file != &files.back();
    if (due > now && !in_the_way) {
      next_look_ = std::min(next_look_, due);
    } else if (::unlink(file.path.c_str()) == 0) {
      size -= file.size;
      expired_.add();
      // This fails, rightly, while the partition holds anything else.
      if (!file.is_journal) ::rmdir(file.path.substr(0, file.path.rfind('/')).c_str());
    }
  }
  size_.set(size);
}

}  // namespace weir::archive
