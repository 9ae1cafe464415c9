#include "weir/archive/writer.h"

#include <pthread.h>

#include <condition_variable>
#include <mutex>
#include <thread>

#include "store.h"

namespace weir::archive {
namespace {

constexpr size_t kBatchRecords = 512;
constexpr size_t kSinkRecords = 256;
constexpr size_t kSinkAlerts = 32;
/// The thread is woken once this much is queued, and a file's reader waits at twice as much.
constexpr size_t kWakeBytes = 512 * kKiB;
constexpr auto kShortestFlushInterval = std::chrono::milliseconds(10);

using RecordBatch = std::vector<event::FlowRecord>;

}  // namespace

class Writer::Thread {
 public:
  class Sink;

  Thread(const Settings& settings, Source source, CounterRegistry& counters, Warn warn,
         std::shared_ptr<Disk> disk)
      : source_(source),
        limit_(source == Source::live ? settings.queue_size : 2 * kWakeBytes),
        wake_bytes_(std::min(kWakeBytes, limit_ / 4)),
        flush_interval_(
            std::clamp<Duration>(settings.flush_interval, kShortestFlushInterval, std::chrono::days(1))),
        disk_(std::move(disk)),
        store_(settings, source, counters, std::move(warn), *disk_),
        flows_dropped_(counters.counter("archive.flows_dropped", "Flow records dropped from a full queue.")),
        alerts_dropped_(counters.counter("archive.alerts_dropped", "Alerts dropped from a full queue.")),
        thread_([this] { run(); }) {}

  ~Thread() { stop(); }

  void push(std::span<const event::FlowRecord> records) {
    std::unique_lock lock(mutex_);
    while (!records.empty()) {
      // The last eighth of a live queue is kept for alerts, so that a flood of flows cannot push them out.
      if (!has_room(lock, source_ == Source::live ? limit_ - limit_ / 8 : limit_)) {
        flows_dropped_.add(records.size());
        return;
      }
      if (flows_.empty() || flows_.back().size() == kBatchRecords) flows_.push_back(fresh_batch());
      const auto taken = records.first(std::min(records.size(), kBatchRecords - flows_.back().size()));
      flows_.back().insert(flows_.back().end(), taken.begin(), taken.end());
      records = records.subspan(taken.size());
      note_queued(taken.size_bytes());
    }
  }

  void push(std::span<StagedAlert> alerts) {
    std::unique_lock lock(mutex_);
    for (StagedAlert& alert : alerts) {
      if (has_room(lock, limit_)) {
        note_queued(alerts_.emplace_back(std::move(alert)).memory());
      } else {
        alerts_dropped_.add();
      }
    }
  }

  void sync() {
    std::unique_lock lock(mutex_);
    const uint64_t request = ++syncs_asked_;
    work_.notify_one();
    progress_.wait(lock, [&] { return syncs_done_ >= request; });
  }

  void close() {
    if (!stop() || source_ == Source::live) return;
    if (const std::string loss = store_.loss(); !loss.empty()) throw Error(loss);
  }

 private:
  using Clock = std::chrono::steady_clock;

  /// False if it had been stopped before.
  bool stop() {
    {
      const std::lock_guard lock(mutex_);
      if (std::exchange(stopping_, true)) return false;
    }
    work_.notify_one();
    thread_.join();
    return true;
  }

  bool has_room(std::unique_lock<std::mutex>& lock, size_t limit) {
    if (source_ == Source::file) progress_.wait(lock, [&] { return held_bytes_ < limit || stopping_; });
    return held_bytes_ < limit && !stopping_;
  }

  void note_queued(size_t bytes) {
    held_bytes_ += bytes;
    queued_bytes_ += bytes;
    if (queued_bytes_ >= wake_bytes_ && queued_bytes_ - bytes < wake_bytes_) work_.notify_one();
  }

  RecordBatch fresh_batch() {
    RecordBatch batch;
    if (!spare_.empty()) {
      batch = std::move(spare_.back());
      spare_.pop_back();
    }
    batch.reserve(kBatchRecords);
    return batch;
  }

  void run() {
    ::pthread_setname_np(::pthread_self(), "weir-archive");
    store_.recover();
    Clock::time_point next_flush = Clock::now() + flush_interval_;
    std::unique_lock lock(mutex_);
    for (bool last = false; !last;) {
      work_.wait_until(lock, next_flush, [this] {
        return queued_bytes_ >= wake_bytes_ || stopping_ || syncs_asked_ > syncs_done_;
      });
      last = stopping_;
      const uint64_t syncs = syncs_asked_;
      const Clock::time_point now = Clock::now();
      const bool flush = syncs > syncs_done_ || now >= next_flush;
      drain(lock);

      lock.unlock();
      if (last) {
        store_.seal_all();
      } else if (flush) {
        store_.flush();
        next_flush = now + flush_interval_;
      }
      lock.lock();
      syncs_done_ = last ? kLargestNumber : syncs;
      progress_.notify_all();
    }
  }

  void drain(std::unique_lock<std::mutex>& lock) {
    std::vector<RecordBatch> flows = std::exchange(flows_, {});
    std::vector<StagedAlert> alerts = std::exchange(alerts_, {});
    const size_t bytes = std::exchange(queued_bytes_, 0);
    lock.unlock();
    for (const StagedAlert& alert : alerts) store_.append(alert);
    alerts.clear();
    for (RecordBatch& batch : flows) {
      store_.append(batch);
      batch.clear();
    }
    flows.resize(std::min(flows.size(), kMostSpareBatches));
    lock.lock();
    for (RecordBatch& batch : flows) {
      if (spare_.size() < kMostSpareBatches) spare_.push_back(std::move(batch));
    }
    held_bytes_ -= bytes;
    progress_.notify_all();
  }

  static constexpr size_t kMostSpareBatches =
      2 * kWakeBytes / (kBatchRecords * sizeof(event::FlowRecord)) + 2;

  const Source source_;
  const size_t limit_;
  const size_t wake_bytes_;
  const Duration flush_interval_;
  const std::shared_ptr<Disk> disk_;
  Store store_;  ///< the thread's alone while it runs

  std::mutex mutex_;  ///< guards all below, and is never held across a call to the disk
  std::condition_variable work_;
  std::condition_variable progress_;
  std::vector<RecordBatch> flows_;
  std::vector<RecordBatch> spare_;
  std::vector<StagedAlert> alerts_;
  size_t queued_bytes_ = 0;
  size_t held_bytes_ = 0;  ///< queued, or in the thread's hands
  uint64_t syncs_asked_ = 0;
  uint64_t syncs_done_ = 0;
  bool stopping_ = false;
  Counter& flows_dropped_;
  Counter& alerts_dropped_;
  std::thread thread_;
};

class Writer::Thread::Sink final : public event::Sink {
 public:
  explicit Sink(Thread& thread) : thread_(thread) {}
  ~Sink() override { flush(); }

  void on_flow(const event::Flow& flow) override {
    event::split_by_direction(flow, [this](const event::FlowRecord& record) { flows_.push_back(record); });
    if (flows_.size() >= kSinkRecords) flush();
  }

  void on_alert(const event::Alert& alert) override {
    alerts_.push_back(StagedAlert::from(alert));
    if (alerts_.size() >= kSinkAlerts) flush();
  }

  void flush() override {
    if (!alerts_.empty()) thread_.push(std::span(alerts_));
    if (!flows_.empty()) thread_.push(std::span<const event::FlowRecord>(flows_));
    alerts_.clear();
    flows_.clear();
  }

 private:
  Thread& thread_;
  RecordBatch flows_;
  std::vector<StagedAlert> alerts_;
};

Writer::Writer(const Settings& settings, Source source, CounterRegistry& counters, Warn warn,
               std::shared_ptr<Disk> disk)
    : thread_(std::make_unique<Thread>(settings, source, counters, std::move(warn), std::move(disk))) {}

Writer::~Writer() = default;

std::unique_ptr<event::Sink> Writer::make_sink() { return std::make_unique<Thread::Sink>(*thread_); }
void Writer::append(std::span<const event::FlowRecord> records) { thread_->push(records); }
void Writer::sync() { thread_->sync(); }
void Writer::close() { thread_->close(); }

}  // namespace weir::archive
