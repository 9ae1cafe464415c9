#pragma once

#include <cstddef>

namespace weir::flow {

template <typename T>
struct Links {
  T* older = nullptr;
  T* newer = nullptr;
};

/// Objects in the order they were pushed, linked through their member `links`. It owns none.
template <typename T>
class Queue {
 public:
  T* oldest() const { return oldest_; }
  size_t size() const { return size_; }

  void push(T& item) {
    item.links = {newest_, nullptr};
    (newest_ != nullptr ? newest_->links.newer : oldest_) = &item;
    newest_ = &item;
    ++size_;
  }
  void remove(T& item) {
    const auto [older, newer] = item.links;
    (older != nullptr ? older->links.newer : oldest_) = newer;
    (newer != nullptr ? newer->links.older : newest_) = older;
    --size_;
  }
  void renew(T& item) {
    if (&item == newest_) return;
    remove(item);
    push(item);
  }

 private:
  T* oldest_ = nullptr;
  T* newest_ = nullptr;
  size_t size_ = 0;
};

}  // namespace weir::flow
