#pragma once

namespace weir {

/// Asks for the main heap to be backed by huge pages, which saves page faults at start-up and TLB misses on
/// flows. Call it first in main(). It does nothing where the C library or the kernel cannot.
void prefer_huge_pages();
/// The same for the heap of the calling thread, after prefer_huge_pages().
void prefer_huge_pages_in_thread();

/// Gives back the free memory that lies between what is in use.
void release_free_memory();

}  // namespace weir
