#pragma once

#include <memory>
#include <vector>

#include "weir/base/counters.h"
#include "weir/event/flow_record.h"
#include "weir/netflow/settings.h"

namespace weir::netflow {

/// Turns NetFlow v5, v9 and IPFIX datagrams from any number of exporters into flow records. For one thread.
class Decoder {
 public:
  Decoder(const CollectSettings& settings, CounterRegistry& counters);
  ~Decoder();

  /// Appends the datagram's flows to `out`, and those that waited for a template that it brings.
  /// Returns false if it is not NetFlow, is malformed or is not allowed.
  bool decode(const Endpoint& exporter, Bytes datagram, Timestamp now, std::vector<event::FlowRecord>& out);
  /// Gives up on data that has waited too long for its template.
  void expire(Timestamp now);

  /// Whether templates or options have changed since the last save().
  bool unsaved() const;
  /// The templates and options, and with `waiting` the data that waits for them, as restore() reads them.
  std::string save(bool waiting);
  /// Throws Error, and changes nothing, if `saved` is damaged.
  void restore(std::string_view saved);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace weir::netflow
