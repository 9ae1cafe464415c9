#include "weir/netflow/exporter.h"

#include <mutex>
#include <thread>

#include "encoder.h"
#include "message.h"
#include "udp.h"
#include "weir/base/error.h"

namespace weir::netflow {

/// What the workers share: the sockets, and one run of sequence numbers for each collector.
class Exporter::Session {
 public:
  Session(const ExportSettings& given, bool live, CounterRegistry& counters)
      : settings(given),
        version(given.format == ExportSettings::Format::v9 ? kV9 : kIpfix),
        live_(live),
        templates_(MessageBody::templates(version)),
        flows_(counters.counter("netflow.export.flows", "Flow records sent, once for each collector")),
        lost_(counters.counter("netflow.export.lost", "Flow records that could not be sent")) {
    for (const Endpoint& remote : given.to) {
      collectors_.push_back({remote, connect_udp(remote)});
      // A daemon may start before its route exists, and tries again with each datagram.
      if (!live && !collectors_.back().socket) throw_errno("cannot send flows to " + remote.to_string());
    }
  }

  void send(const MessageBody& body, Timestamp latest) {
    const std::lock_guard lock(mutex_);
    if (!live_ && settings.file_rate != 0) {
      std::this_thread::sleep_until(next_send_);
      next_send_ = Clock::now() + Duration(1'000'000 / settings.file_rate);
    }
    const uint32_t seconds = export_time(latest);
    for (Peer& peer : collectors_) {
      // An ICMP error about an earlier datagram fails one send. The collector was down, so it needs
      // templates.
      const bool sent = send_to(peer, body, seconds) || send_to(peer, body, seconds);
      (sent ? flows_ : lost_).add(body.flows());
      peer.sequence += version == kV9 ? 1 : body.flows();
    }
  }

  const ExportSettings settings;
  const uint16_t version;

 private:
  using Clock = std::chrono::steady_clock;

  struct Peer {
    Endpoint remote;
    FileDescriptor socket;
    uint32_t sequence = 0;
    uint32_t until_templates = 0;
    Clock::time_point templates_due;
  };

  /// From files, the time of the export is the capture's.
  uint32_t export_time(Timestamp latest) {
    // Rounded up, so that no flow ends after its export.
    auto time = std::chrono::ceil<std::chrono::seconds>(latest);
    if (live_) time = std::max(time, std::chrono::floor<std::chrono::seconds>(wall_clock_now()));
    // RFC 7011 section 8.2: data is not dated before its template, though one worker may lag another. v9's
    // times count back from the header's, which must therefore stay near them.
    if (version == kIpfix) time = last_export_ = std::max(time, last_export_);
    return time.time_since_epoch().count();
  }

  bool send_to(Peer& peer, const MessageBody& body, uint32_t seconds) {
    if (peer.until_templates == 0 || Clock::now() >= peer.templates_due) {
      if (!send_message(peer, templates_, seconds)) return false;
      if (version == kV9) ++peer.sequence;
      peer.until_templates = settings.template_datagrams;
      peer.templates_due = Clock::now() + settings.template_interval;
    }
    --peer.until_templates;
    return send_message(peer, body, seconds);
  }

  bool send_message(Peer& peer, const MessageBody& body, uint32_t seconds) {
    if (!peer.socket) peer.socket = connect_udp(peer.remote);
    body.write(datagram_, seconds, peer.sequence, settings.domain);
    if (::send(peer.socket.get(), datagram_.data(), datagram_.size(), 0) >= 0) return true;
    peer.until_templates = 0;
    return false;
  }

  bool live_;
  MessageBody templates_;
  std::mutex mutex_;
  std::vector<Peer> collectors_;
  std::string datagram_;
  Clock::time_point next_send_;
  std::chrono::sys_seconds last_export_;
  Counter& flows_;
  Counter& lost_;
};

class Exporter::WorkerSink final : public event::Sink {
 public:
  explicit WorkerSink(Session& session) : session_(session), body_(session.version) {}
  ~WorkerSink() override { send(); }

  void on_flow(const event::Flow& flow) override {
    event::split_by_direction(flow, [&](const event::FlowRecord& record) {
      if (!body_.add(record, session_.settings.datagram_size)) {
        send();
        body_.add(record, session_.settings.datagram_size);
      }
      latest_ = std::max({latest_, flow.end, flow.origin.time});
    });
  }
  bool wants(std::string_view type) const override { return type == "flow"; }
  void flush() override { send(); }

 private:
  void send() {
    if (body_.flows() != 0) session_.send(body_, latest_);
    body_.clear();
    latest_ = {};
  }

  Session& session_;
  MessageBody body_;
  Timestamp latest_;
};

Exporter::Exporter(const ExportSettings& settings, bool live, CounterRegistry& counters)
    : session_(std::make_unique<Session>(settings, live, counters)) {}

Exporter::~Exporter() = default;

std::unique_ptr<event::Sink> Exporter::make_sink() { return std::make_unique<WorkerSink>(*session_); }

}  // namespace weir::netflow
