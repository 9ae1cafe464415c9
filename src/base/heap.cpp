#include "weir/base/heap.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

#include "weir/base/bytes.h"

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#include <malloc.h>
#define WEIR_TUNES_MALLOC 1
#endif

namespace weir {

void prefer_huge_pages() {
#ifdef WEIR_TUNES_MALLOC
  // glibc offers this only through an environment variable. So the heap is made to grow once by much, which
  // reserves addresses and no memory, and that range is marked.
  constexpr int kReserved = 512 * kMiB;
  constexpr int kLaterSteps = 2 * kMiB;
  constexpr int kOwnMappingFrom = 4 * kMiB;
  ::mallopt(M_MMAP_THRESHOLD, kOwnMappingFrom);
  ::mallopt(M_TRIM_THRESHOLD, 2 * kReserved);
  ::mallopt(M_TOP_PAD, kReserved);
  auto* const before = static_cast<char*>(::sbrk(0));
  void* volatile block = std::malloc(kMiB);
  std::free(block);
  auto* const after = static_cast<char*>(::sbrk(0));
  ::mallopt(M_TOP_PAD, kLaterSteps);

  char* const first = before + (-reinterpret_cast<uintptr_t>(before) & (kLaterSteps - 1));
  if (first < after) ::madvise(first, after - first, MADV_HUGEPAGE);
#endif
}

}  // namespace weir
