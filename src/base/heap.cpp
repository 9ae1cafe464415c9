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

// glibc offers huge pages only through an environment variable. So a heap is made to grow once by much, which
// reserves addresses and no memory, and that range is marked.

namespace weir {

#ifdef WEIR_TUNES_MALLOC
namespace {

constexpr int kReserved = 512 * kMiB;
/// The size and alignment that glibc gives it.
constexpr int kThreadHeap = 8 * kMiB * sizeof(long);
constexpr int kHugePage = 2 * kMiB;
constexpr int kOwnMappingFrom = 4 * kMiB;

void mark_for_huge_pages(char* first, char* end) {
  first += -reinterpret_cast<uintptr_t>(first) & (kHugePage - 1);
  if (first < end) ::madvise(first, end - first, MADV_HUGEPAGE);
}

}  // namespace

void prefer_huge_pages() {
  ::mallopt(M_MMAP_THRESHOLD, kOwnMappingFrom);
  ::mallopt(M_TRIM_THRESHOLD, 2 * kReserved);
  ::mallopt(M_TOP_PAD, kReserved);
  auto* const before = static_cast<char*>(::sbrk(0));
  void* volatile block = std::malloc(kMiB);
  std::free(block);
  mark_for_huge_pages(before, static_cast<char*>(::sbrk(0)));
  // Another thread's heap then starts as large as it can be.
  ::mallopt(M_TOP_PAD, kThreadHeap);
}

void prefer_huge_pages_in_thread() {
  void* volatile block = std::malloc(64 * kKiB);
  char* const heap = static_cast<char*>(block) - (reinterpret_cast<uintptr_t>(block) & (kThreadHeap - 1));
  if (heap > ::sbrk(0)) mark_for_huge_pages(heap, heap + kThreadHeap);
  std::free(block);
}

void release_free_memory() { ::malloc_trim(kReserved); }
#else
void prefer_huge_pages() {}
void prefer_huge_pages_in_thread() {}
void release_free_memory() {}
#endif

}  // namespace weir
