#include "host_tags.h"

#include <algorithm>

namespace weir::engine {

Allowance::Allowance(const rules::Tag& tag, Timestamp now)
    : unit_(tag.unit),
      left_(tag.count),
      until_(tag.unit == rules::Tag::Unit::seconds ? now + std::chrono::seconds(tag.count)
                                                   : Timestamp::max()) {}

bool Allowance::take(Timestamp now, size_t bytes) {
  if (now > until_) left_ = 0;
  if (left_ == 0) return false;
  if (unit_ == rules::Tag::Unit::packets) --left_;
  if (unit_ == rules::Tag::Unit::bytes) left_ -= std::min<uint64_t>(left_, bytes);
  return true;
}

void HostTags::add(const Address& host, const Allowance& allowance) {
  const std::lock_guard lock(mutex_);
  std::erase_if(hosts_, [&host](const auto& entry) { return entry.first == host; });
  if (hosts_.size() == kMostHosts) {
    hosts_.erase(hosts_.begin());
    displaced_.add();
  }
  hosts_.emplace_back(host, allowance);
  any_ = true;
}

bool HostTags::take_locked(const decode::Packet& packet) {
  const std::lock_guard lock(mutex_);
  bool taken = false;
  for (auto& [host, allowance] : hosts_) {
    if (host == packet.source.address || host == packet.destination.address) {
      taken |= allowance.take(packet.frame->time, packet.frame->bytes.size());
    }
  }
  std::erase_if(hosts_, [](const auto& entry) { return entry.second.is_spent(); });
  any_ = !hosts_.empty();
  return taken;
}

}  // namespace weir::engine
