#include "weir/output/writer.h"

#include <pthread.h>

#include <algorithm>
#include <utility>

namespace weir::output {
namespace {

constexpr size_t kSpareBuffers = 8;
constexpr std::chrono::seconds kMaintenanceInterval(1);

}  // namespace

Writer::Writer(CounterRegistry& counters, std::string prefix, Report report)
    : counters_(counters),
      prefix_(std::move(prefix)),
      report_(std::move(report)),
      queued_bytes_(counters.gauge(prefix_ + ".queue.bytes", "Bytes of records that wait to be written")),
      overflowed_(counters.counter(prefix_ + ".queue.lost", "Records lost because the log queue was full")) {}

void Writer::add(Log log, const std::string& name, std::unique_ptr<LineSink> sink) {
  outlets_.push_back(
      {log, name, std::move(sink), &counters_.counter(prefix_ + "." + name + ".records", "Records written"),
       &counters_.counter(prefix_ + "." + name + ".lost", "Records that could not be written")});
}

bool Writer::has(Log log) const {
  return std::any_of(outlets_.begin(), outlets_.end(),
                     [log](const Outlet& outlet) { return outlet.log == log; });
}

void Writer::start_thread(size_t queue_size) {
  queue_size_ = queue_size;
  threaded_ = true;
  thread_ = std::thread([this] { run(); });
  ::pthread_setname_np(thread_.native_handle(), "weir-logs");
}

void Writer::stop() {
  {
    const std::lock_guard lock(mutex_);
    threaded_ = false;
  }
  wake_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Writer::submit(Batch& batch) {
  if (batch.bytes.empty()) return;
  std::unique_lock lock(mutex_);
  if (!threaded_) {
    lock.unlock();
    deliver(batch);
  } else if (queued_bytes_.value() + batch.bytes.size() > queue_size_) {
    overflowed_.add(batch.records);
  } else {
    queued_bytes_.add(batch.bytes.size());
    if (batch.bytes.size() < batch.bytes.capacity() / 4) {
      // Copied, or a few lines would hold a whole buffer that the limit does not count.
      queue_.push_back(batch);
    } else {
      std::swap(queue_.emplace_back(Batch{batch.log, {}, batch.records}).bytes, batch.bytes);
      if (!spare_buffers_.empty()) {
        std::swap(batch.bytes, spare_buffers_.back());
        spare_buffers_.pop_back();
      }
    }
    lock.unlock();
    wake_.notify_one();
  }
  batch.bytes.clear();
  batch.records = 0;
}

void Writer::request_maintenance() {
  std::unique_lock lock(mutex_);
  maintenance_due_ = threaded_;
  if (threaded_) return wake_.notify_one();
  lock.unlock();
  maintain();
}

void Writer::run() {
  using Clock = std::chrono::steady_clock;
  Clock::time_point next_maintenance = Clock::now();
  std::unique_lock lock(mutex_);
  while (threaded_ || !queue_.empty()) {
    if (std::exchange(maintenance_due_, false) || Clock::now() >= next_maintenance) {
      lock.unlock();
      maintain();
      next_maintenance = Clock::now() + kMaintenanceInterval;
      lock.lock();
    } else if (queue_.empty()) {
      wake_.wait_until(lock, next_maintenance);
    } else {
      Batch batch = std::move(queue_.front());
      queue_.pop_front();
      lock.unlock();
      deliver(batch);
      lock.lock();
      queued_bytes_.subtract(batch.bytes.size());
      if (spare_buffers_.size() < kSpareBuffers) spare_buffers_.push_back(std::move(batch.bytes));
    }
  }
}

void Writer::deliver(const Batch& batch) {
  const std::lock_guard lock(delivering_);
  for (Outlet& outlet : outlets_) {
    if (outlet.log == batch.log) note(outlet, batch, outlet.sink->write(batch.bytes));
  }
}

void Writer::note(Outlet& outlet, const Batch& batch, const Written& written) {
  const auto now = std::chrono::steady_clock::now();
  if (written.bytes == batch.bytes.size()) {
    outlet.records->add(batch.records);
    // A sink that fails on and off is reported once, not for each batch.
    if (!outlet.failing || now - outlet.last_failure < kMaintenanceInterval) return;
    outlet.failing = false;
    const uint64_t lost =
        outlet.lost->value() - std::exchange(outlet.lost_when_reported, outlet.lost->value());
    if (report_)
      report_("the " + outlet.name + " log is written again; " + std::to_string(lost) + " records were lost");
    return;
  }
  const size_t taken = std::count(batch.bytes.data(), batch.bytes.data() + written.bytes, '\n');
  outlet.records->add(taken);
  outlet.lost->add(batch.records - taken);
  outlet.last_failure = now;
  if (first_failure_.empty()) first_failure_ = written.cause;
  if (!std::exchange(outlet.failing, true) && report_) report_(written.cause + "; records are being lost");
}

void Writer::maintain() {
  const std::lock_guard lock(delivering_);
  for (Outlet& outlet : outlets_) outlet.sink->maintain(wall_clock_now());
}

std::string Writer::first_failure() const {
  const std::lock_guard lock(delivering_);
  return first_failure_;
}

}  // namespace weir::output
