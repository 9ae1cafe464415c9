#pragma once

#include "weir/base/bytes.h"

namespace weir::archive {

/// The calls that fail or stall when a disk is full or slow. Tests override them.
class Disk {
 public:
  virtual ~Disk() = default;

  // Both return false with errno set.
  virtual bool write(int fd, uint64_t offset, Bytes bytes);
  virtual bool sync(int fd);
};

}  // namespace weir::archive
