#include "weir/archive/disk.h"

#include <unistd.h>

#include <cerrno>

namespace weir::archive {

bool Disk::write(int fd, uint64_t offset, Bytes bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::pwrite(fd, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0 && errno != EINTR) return false;
    if (written <= 0) continue;
    bytes = bytes.subspan(written);
    offset += written;
  }
  return true;
}

bool Disk::sync(int fd) { return ::fdatasync(fd) == 0; }

}  // namespace weir::archive
