#include "shipper.h"

#include <pthread.h>

#include <csignal>

#include "weir/base/text.h"

namespace weir::fleet {
namespace {

constexpr Duration kFirstPause = std::chrono::milliseconds(100);
constexpr Duration kLongestPause = std::chrono::seconds(2);

class SpoolSink final : public output::LineSink {
 public:
  explicit SpoolSink(Spool& spool) : spool_(spool) {}
  output::Written write(std::string_view lines) override { return spool_.append(lines); }

 private:
  Spool& spool_;
};

/// The HTTP client writes without MSG_NOSIGNAL.
void block_sigpipe() {
  sigset_t signals;
  ::sigemptyset(&signals);
  ::sigaddset(&signals, SIGPIPE);
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

}  // namespace

Shipper::Shipper(const std::string& name, const SpoolSettings& settings, bool live,
                 std::unique_ptr<Transport> transport, CounterRegistry& counters,
                 const output::Report& report)
    : name_(name),
      settings_(settings),
      live_(live),
      report_(report ? report : [](std::string_view) {}),
      spool_({settings.directory + "/" + name, settings.size, !live, "fleet." + name, report_}, counters),
      transport_(std::move(transport)),
      delivered_(
          counters.counter("fleet." + name + ".delivered", "Events that left the spool for the server")),
      failures_(
          counters.counter("fleet." + name + ".failures", "Deliveries that failed and will be tried again")),
      thread_([this] { run(); }) {
  ::pthread_setname_np(thread_.native_handle(), ("weir-" + name).c_str());
}

std::unique_ptr<output::LineSink> Shipper::make_sink() { return std::make_unique<SpoolSink>(spool_); }

bool Shipper::ship(Shipment& shipment) {
  if (shipment.lines.empty() && !spool_.take(shipment, std::max(settings_.flush_interval, kFirstPause)))
    return false;
  const size_t count = shipment.lines.size();
  try {
    transport_->deliver(shipment.lines);
  } catch (...) {
    delivered_.add(count - shipment.lines.size());
    throw;
  }
  delivered_.add(count);
  spool_.delivered();
  return true;
}

void Shipper::run() {
  block_sigpipe();
  Shipment shipment;
  Duration pause(0);
  std::unique_lock lock(mutex_);
  while (!giving_up_) {
    const bool is_last_look = finishing_;
    lock.unlock();
    bool shipped = true;
    try {
      shipped = ship(shipment);
      if (std::exchange(pause, Duration(0)).count() != 0) report_(name_ + " takes events again");
    } catch (const std::exception& error) {
      failures_.add();
      if (pause.count() == 0) report_(name_ + ": " + error.what() + "; events wait in the spool");
      pause = std::clamp(pause * 2, kFirstPause, kLongestPause);
      spool_.stalled();
    }
    lock.lock();
    if (!shipped && is_last_look) break;
    if (pause.count() == 0 && !live_) deadline_ = Clock::now() + settings_.drain_time;
    changed_.wait_for(lock, pause, [&] { return giving_up_ || finishing_ != is_last_look; });
  }
  done_ = true;
  changed_.notify_all();
}

void Shipper::begin_finish() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(finishing_, true)) return;
  deadline_ = Clock::now() + settings_.drain_time;
  spool_.hurry();
  changed_.notify_all();
}

void Shipper::finish() {
  if (!thread_.joinable()) return;
  begin_finish();
  std::unique_lock lock(mutex_);
  // Repeated, since an interruption that comes just before a request does not stop it.
  while (!changed_.wait_for(lock, kFirstPause, [this] { return done_; })) {
    if (Clock::now() < deadline_) continue;
    giving_up_ = true;
    changed_.notify_all();
    transport_->interrupt();
  }
  lock.unlock();
  thread_.join();
  if (spool_.waiting_bytes() == 0) return;
  spool_.stalled();
  report_(format_size(spool_.waiting_bytes()) + " of events stay in " + settings_.directory + "/" + name_ +
          " for the next run to deliver");
}

}  // namespace weir::fleet
