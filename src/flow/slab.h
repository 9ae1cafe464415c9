#pragma once

#include <sys/mman.h>

#include <cstdlib>
#include <memory>
#include <vector>

#include "weir/base/bytes.h"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(place, size)
#define ASAN_UNPOISON_MEMORY_REGION(place, size)
#endif

namespace weir::flow {

/// Places objects side by side in huge pages. Packets visit flows at random, and with flows spread over the
/// heap most of a lookup's time went to page faults and TLB misses.
template <typename T>
class Slab {
 public:
  /// Null if the system has no memory.
  T* create() {
    void* place = free_;
    if (place != nullptr) {
      ASAN_UNPOISON_MEMORY_REGION(place, sizeof(T));
      free_ = *static_cast<void**>(place);
    } else if (unused_.size() >= sizeof(T) || add_page()) {
      place = unused_.data();
      unused_ = unused_.subspan(sizeof(T));
    }
    return place == nullptr ? nullptr : new (place) T;
  }

  void destroy(T& object) {
    void* place = &object;
    object.~T();
    new (place) void*(free_);
    free_ = place;
    ASAN_POISON_MEMORY_REGION(place, sizeof(T));
  }

 private:
  static constexpr size_t kFirstPageSize = 64 * kKiB, kPageSize = 2 * kMiB;
  struct Free {
    void operator()(std::byte* page) const { std::free(page); }
  };

  bool add_page() {
    // A few flows are not worth the time it takes to clear a huge page.
    const bool is_first = pages_.empty();
    const size_t size = is_first ? kFirstPageSize : kPageSize;
    auto* page = static_cast<std::byte*>(std::aligned_alloc(is_first ? alignof(T) : kPageSize, size));
    if (page == nullptr) return false;
#ifdef MADV_HUGEPAGE
    if (!is_first) ::madvise(page, kPageSize, MADV_HUGEPAGE);
#endif
    pages_.emplace_back(page);
    unused_ = {page, size};
    return true;
  }

  std::vector<std::unique_ptr<std::byte, Free>> pages_;
  std::span<std::byte> unused_;
  void* free_ = nullptr;
};

}  // namespace weir::flow
