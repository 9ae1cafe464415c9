#include "weir/archive/trace.h"

#include <queue>
#include <random>

#include "group_table.h"
#include "scan.h"

// Each round asks the archive for the contacts of every host that the last round reached, in one query. Who
// reached whom first is then worked out anew from all the contacts known, since a longer path may be earlier.
namespace weir::archive {
namespace {

constexpr int64_t kNever = std::numeric_limits<int64_t>::max();

struct Contact {
  int64_t time_ms = 0;
  uint32_t host = 0;
};

struct ContactedHost {
  std::vector<Contact> contacts;
  bool asked = false;
  // What the latest spread found.
  int64_t reached_ms = kNever;
  uint32_t parent = 0;
  uint32_t depth = 0;
  uint64_t distinct_contacts = 0;
};

class Tracer {
 public:
  Tracer(const Archive& archive, const TraceRequest& request, const Limits& limits)
      : archive_(archive), request_(request), limits_(limits), addresses_(2, std::random_device()()) {}

  Trace run() {
    explanation_.segments = archive_.parts(Table::flows).size();
    explanation_.damage = archive_.damage();
    number({&request_.origin.high, 1}, {&request_.origin.low, 1});
    std::vector<uint32_t> reached;
    do {
      reached = spread();
    } while (ask_about(reached));
    return report(reached);
  }

 private:
  std::vector<uint32_t> number(Block::Values high, Block::Values low) {
    const auto numbers = addresses_.number_rows(std::array{high, low}, low.size());
    hosts_.resize(addresses_.size());
    return {numbers.begin(), numbers.end()};
  }

  Address address_of_host(uint32_t host) const { return {addresses_.key(host)[0], addresses_.key(host)[1]}; }

  /// Fetches the contacts of those hosts that are new; false if none is.
  bool ask_about(const std::vector<uint32_t>& reached) {
    std::vector<AddressRange> sources;
    for (const uint32_t host : reached) {
      if (!std::exchange(hosts_[host].asked, true))
        sources.push_back({address_of_host(host), address_of_host(host)});
    }
    if (sources.empty()) return false;
    const Filter filter =
        Filter::all_of({request_.filter, Filter::address_in(Field::source, std::move(sources))});
    Scan scan(filter, limits_, explanation_);
    for (const Part& part : archive_.parts(Table::flows))
      scan.run(part, [this](Block& block) { add_contacts(block); });
    return true;
  }

  void add_contacts(Block& block) {
    const Block::Values starts = block.values(Column::start);
    const auto from = number(block.values(Column::source_high), block.values(Column::source_low));
    const auto to = number(block.values(Column::destination_high), block.values(Column::destination_low));
    contact_count_ += starts.size();
    check_held(limits_, contact_count_, "contacts");
    for (size_t i = 0; i < starts.size(); ++i) {
      hosts_[from[i]].contacts.push_back(
          {static_cast<int64_t>(std::min<uint64_t>(starts[i], kLatestMs)), to[i]});
    }
  }

  uint64_t count_distinct(uint32_t host, std::vector<uint32_t>& last_counted_by) const {
    uint64_t count = 0;
    for (const Contact& contact : hosts_[host].contacts) {
      if (contact.time_ms < hosts_[host].reached_ms || contact.host == host) continue;
      count += std::exchange(last_counted_by[contact.host], host + 1) != host + 1;
    }
    return count;
  }

  /// Dijkstra's algorithm on the time of arrival. Gives the hosts reached, earliest first.
  std::vector<uint32_t> spread() {
    using Arrival = std::pair<int64_t, uint32_t>;
    std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>> arrivals;
    std::vector<uint32_t> last_counted_by(hosts_.size());
    std::vector<uint32_t> reached;
    for (ContactedHost& host : hosts_) host.reached_ms = kNever;
    hosts_[0].reached_ms = 0;
    for (arrivals.emplace(0, 0); !arrivals.empty();) {
      const auto [time_ms, number] = arrivals.top();
      arrivals.pop();
      ContactedHost& host = hosts_[number];
      if (time_ms != host.reached_ms) continue;
      if (reached.size() % kBlockRows == 0) check_limits(limits_);
      host.distinct_contacts = count_distinct(number, last_counted_by);
      if (number != 0 && host.asked && host.distinct_contacts < request_.min_contacts) continue;
      reached.push_back(number);
      if (request_.depth != 0 && host.depth == request_.depth) continue;
      for (const Contact& contact : host.contacts) {
        ContactedHost& next = hosts_[contact.host];
        if (contact.time_ms < time_ms || contact.time_ms >= next.reached_ms) continue;
        next.reached_ms = contact.time_ms;
        next.parent = number;
        next.depth = host.depth + 1;
        arrivals.emplace(contact.time_ms, contact.host);
      }
    }
    return reached;
  }

  Trace report(const std::vector<uint32_t>& reached) {
    Trace trace{{}, std::move(explanation_)};
    std::vector<uint32_t> places(hosts_.size());
    for (const uint32_t number : reached) {
      const ContactedHost& host = hosts_[number];
      places[number] = trace.hosts.size();
      trace.hosts.push_back({address_of_host(number), places[host.parent], host.depth, host.reached_ms,
                             host.distinct_contacts});
    }
    const std::vector<Contact>& first = hosts_[0].contacts;
    const auto earliest = std::min_element(
        first.begin(), first.end(), [](const Contact& a, const Contact& b) { return a.time_ms < b.time_ms; });
    if (earliest != first.end()) trace.hosts[0].reached_ms = earliest->time_ms;
    return trace;
  }

  const Archive& archive_;
  const TraceRequest& request_;
  const Limits& limits_;
  GroupTable addresses_;  ///< numbers the hosts; the origin is 0
  std::vector<ContactedHost> hosts_;
  uint64_t contact_count_ = 0;
  Explanation explanation_;
};

}  // namespace

Trace trace(const Archive& archive, const TraceRequest& request, const Limits& limits) {
  TraceRequest linked = request;
  linked.filter = Query(archive, Table::flows, request.filter, limits).filter();
  return Tracer(archive, linked, limits).run();
}

}  // namespace weir::archive
