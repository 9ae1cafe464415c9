#include "table.h"

namespace weir::flow {

Table::Table(const Settings& settings)
    : timeouts_{settings.tcp_closed_timeout, settings.tcp.fresh,       settings.udp.fresh,
                settings.icmp.fresh,         settings.other.fresh,     settings.tcp.established,
                settings.tcp.established,    settings.udp.established, settings.icmp.established,
                settings.other.established} {}

void Table::insert(Entry& entry) {
  entries_.insert(&entry);
  entry.queued = entry.last;
  queue(entry.stage).push(entry);
}

void Table::remove(Entry& entry) {
  entries_.erase(&entry);
  queue(entry.stage).remove(entry);
}

void Table::requeue(Entry& entry, Stage stage) {
  queue(entry.stage).remove(entry);
  entry.stage = stage;
  entry.queued = entry.last;
  queue(stage).push(entry);
}

Entry* Table::find_idle(Timestamp now) const {
  for (const Queue<Entry>& each : queues_) {
    // The margin keeps a flow whose next packet is captured a little out of order.
    if (each.oldest() != nullptr && has_timed_out(*each.oldest(), now - kRequeueAfter)) return each.oldest();
  }
  return nullptr;
}

Entry* Table::oldest_in(Stage first, Stage last, const Flow* keep, const Flow* keep_too) const {
  Entry* oldest = nullptr;
  for (auto stage = static_cast<size_t>(first); stage <= static_cast<size_t>(last); ++stage) {
    Entry* head = queues_[stage].oldest();
    while (head != nullptr && (head == keep || head == keep_too)) head = head->links.newer;
    if (head != nullptr && (oldest == nullptr || head->queued < oldest->queued)) oldest = head;
  }
  return oldest;
}

Entry* Table::oldest() const {
  return oldest_in(Stage::tcp_closed, Stage::other_established, nullptr, nullptr);
}

Entry* Table::find_victim(const Flow* keep, const Flow* keep_too, bool for_attachment) const {
  if (Entry* closed = oldest_in(Stage::tcp_closed, Stage::tcp_closed, keep, keep_too)) return closed;
  const Stage first = for_attachment ? Stage::udp_new : Stage::tcp_new;
  size_t unanswered = 0;
  for (auto stage = static_cast<size_t>(first); stage <= static_cast<size_t>(Stage::tcp_one_sided); ++stage) {
    unanswered += queues_[stage].size();
  }
  // A flood displaces only itself, but some room is always left for new flows to be answered in.
  const bool is_flooded = unanswered > entries_.size() / 8;
  Entry* victim =
      oldest_in(first, is_flooded ? Stage::tcp_one_sided : Stage::other_established, keep, keep_too);
  return victim != nullptr ? victim : oldest_in(Stage::tcp_new, Stage::other_established, keep, keep_too);
}

}  // namespace weir::flow
