#include "supervisor.h"

#include <fmt/format.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <csignal>

#include "weir/base/error.h"

namespace weir::daemon {
namespace {

/// Whether the time has come; if so, sets the next. An interval of zero is never.
bool is_due(SteadyTime& next, Duration interval) {
  const SteadyTime now = steady_now();
  if (interval.count() == 0 || now < next) return false;
  next = now - next < interval ? next + interval : now + interval;
  return true;
}

std::string result_json(const ReloadResult& result) {
  std::string out;
  JsonWriter(out).begin_object().field("ok", result.ok).field("message", result.message).end_object();
  return out;
}

}  // namespace

FileDescriptor catch_signals() {
  // A closed socket and a file at its size limit are errors of one write, not reasons to stop forwarding.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t heeded;
  ::sigemptyset(&heeded);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGUSR2}) ::sigaddset(&heeded, signal);
  ::pthread_sigmask(SIG_BLOCK, &heeded, nullptr);
  FileDescriptor signals(::signalfd(-1, &heeded, SFD_CLOEXEC | SFD_NONBLOCK));
  if (!signals) throw_errno("cannot catch signals");
  return signals;
}

Supervisor::Supervisor(Sensor& sensor, Duties duties)
    : sensor_(sensor),
      duties_(std::move(duties)),
      reloader_(sensor.config, duties_.read_config, sensor.engine, sensor.counters, sensor.log),
      health_(sensor.counters, sensor.config.engine.is_live),
      heartbeats_(sensor.heartbeats.size()),
      next_sample_(sensor.started + std::chrono::seconds(1)),
      next_stats_(sensor.started + sensor.config.stats_interval),
      next_health_(sensor.started + sensor.config.health_interval),
      next_watchdog_(sensor.started) {
  if (uint64_t micros = 0; ::sd_watchdog_enabled(0, &micros) > 0) watchdog_interval_ = Duration(micros / 4);
  if (duties_.progress) progress_bar_.emplace("reading");
  rates_.sample(sensor.counters);
  // First, or a signal that already waits would be announced before it.
  manager_.ready(with_commas(sensor.counters.value("rules.loaded")) + " rules loaded");
  thread_ = std::jthread([this] { watch(); });
}

Supervisor::~Supervisor() { quit_.set(); }

void Supervisor::conclude() {
  const std::lock_guard lock(mutex_);
  has_concluded_ = true;
  progress_bar_.reset();
  if (!sensor_.config.engine.is_live && sensor_.config.health_interval.count() != 0) look_at_health();
  write_stats();
}

void Supervisor::watch() {
  ::pthread_setname_np(::pthread_self(), "weir-control");
  std::vector<pollfd> waits;
  std::unique_lock lock(mutex_);
  while (!quit_.is_set()) {
    ControlServer* control = has_concluded_ ? nullptr : duties_.control;
    waits = {{quit_.descriptor(), POLLIN, 0}, {duties_.signals, POLLIN, 0}};
    if (control != nullptr) control->add_waits(waits);
    lock.unlock();
    ::poll(waits.data(), waits.size(), 100);
    lock.lock();
    try {
      take_signal();
      if (has_concluded_) continue;
      if (control != nullptr) {
        control->serve(
            [this](std::string_view command, const Reply& reply) { take_command(command, reply); });
      }
      if (progress_bar_) progress_bar_->show(duties_.progress());
      if (sensor_.config.engine.is_live) keep_time();
    } catch (const std::exception& error) {  // packets must go on flowing
      sensor_.log.error(error.what());
    }
  }
}

void Supervisor::take_signal() {
  signalfd_siginfo signal{};
  if (::read(duties_.signals, &signal, sizeof signal) != sizeof signal) return;
  if (signal.ssi_signo == SIGHUP || signal.ssi_signo == SIGUSR2) {
    if (!has_concluded_) reload([](const ReloadResult&) {});
  } else if (!stop_asked_) {
    stop_asked_ = steady_now();
    manager_.stopping();
    sensor_.stop.set();
    sensor_.log.info(sensor_.config.engine.is_live ? "stopping" : "stopping before the end of the input");
  } else if (seconds_since(*stop_asked_) >
             2) {  // sooner, it is one signal sent to a process and to its group
    sensor_.log.error("asked twice to stop; the logs may be incomplete");
    ::_exit(1);
  }
}

void Supervisor::take_command(std::string_view command, const Reply& reply) {
  if (command == "status") {
    reply.send(status_json(sensor_, rates_, health_, reloader_));
  } else if (command == "reload") {
    reload([reply](const ReloadResult& result) { reply.send(result_json(result)); });
  } else {
    reply.send(result_json({false, "unknown command; there are status and reload"}));
  }
}

void Supervisor::reload(Reloader::Done done) {
  sensor_.destinations.logs().reopen();
  manager_.reloading();
  reloader_.request([this, done = std::move(done)](const ReloadResult& result) {
    manager_.reloaded(result.message);
    done(result);
  });
}

void Supervisor::keep_time() {
  if (is_due(next_sample_, std::chrono::seconds(1))) rates_.sample(sensor_.counters);
  if (is_due(next_health_, sensor_.config.health_interval)) look_at_health();
  if (is_due(next_stats_, sensor_.config.stats_interval)) write_stats();
  if (is_due(next_watchdog_, watchdog_interval_)) feed_watchdog();
}

void Supervisor::feed_watchdog() {
  // One stuck worker stops its share of the traffic, so all must have moved.
  for (size_t i = 0; i < heartbeats_.size(); ++i) {
    if (sensor_.heartbeats[i].value() == heartbeats_[i]) return;
  }
  for (size_t i = 0; i < heartbeats_.size(); ++i) heartbeats_[i] = sensor_.heartbeats[i].value();
  ::sd_notify(0, "WATCHDOG=1");
}

void Supervisor::look_at_health() {
  const Timestamp now = wall_clock_now();
  const Health::Changes changes = health_.look(now);
  for (const Blindness& blindness : changes.begun) {
    sensor_.log.warn(blindness.message);
    if (!sensor_.config.engine.is_live) continue;
    sensor_.destinations.logs().write_record(now, "health", [&blindness](JsonWriter& json) {
      json.field("kind", blindness.kind).field("message", blindness.message);
    });
  }
  for (const std::string& kind : changes.ended) sensor_.log.info("the warning " + kind + " is over");
}

void Supervisor::write_stats() {
  if (!sensor_.config.stats_enabled) return;
  const auto uptime = std::chrono::duration_cast<Duration>(steady_now() - sensor_.started);
  sensor_.destinations.logs().write_stats(wall_clock_now(), uptime, sensor_.counters.read());
}

}  // namespace weir::daemon
