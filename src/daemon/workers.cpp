#include "workers.h"

#include <pthread.h>

#include <thread>

#include "shared_reader.h"
#include "weir/base/heap.h"

namespace weir::daemon {
namespace {

/// Runs `work` for each worker. One that fails calls `on_failure`, which must make the others end.
void run_workers(size_t count, FunctionRef<void(size_t)> work, FunctionRef<void(size_t)> on_failure) {
  std::vector<std::exception_ptr> failures(count);
  const auto guard = [&](size_t index, FunctionRef<void()> action) {
    try {
      action();
    } catch (...) {
      failures[index] = std::current_exception();
      on_failure(index);
    }
  };
  const auto run_one = [&](size_t index) {
    if (index != 0) {
      ::pthread_setname_np(::pthread_self(), ("weir-worker-" + std::to_string(index)).c_str());
      prefer_huge_pages_in_thread();
    }
    guard(index, [&] { work(index); });
  };
  {
    std::vector<std::jthread> threads;
    for (size_t index = 1; index < count; ++index)
      guard(index, [&] { threads.emplace_back(run_one, index); });
    run_one(0);
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

/// Whatever ends `feed`, the flows so far are reported.
void feed_and_finish(engine::Worker& worker, FunctionRef<void()> feed) {
  try {
    feed();
  } catch (...) {
    worker.finish();
    throw;
  }
  worker.finish();
}

void serve_port(Sensor& sensor, size_t index, capture::Port& port, engine::Worker& worker) {
  constexpr std::chrono::milliseconds kTick(50);
  const auto inspect = [&worker](const Frame& frame) { return worker.process(frame); };
  for (SteadyTime next_tick; !sensor.stop.is_set();) {
    port.receive(inspect, kTick);
    if (const SteadyTime now = steady_now(); now >= next_tick) {
      next_tick = now + kTick;
      worker.tick(wall_clock_now());
      port.check();
      sensor.heartbeats[index].add();
    }
  }
  // What the kernel has already queued would be lost with the socket.
  for (const SteadyTime start = steady_now(); port.receive(inspect, {}) != 0 && seconds_since(start) < 0.5;) {
  }
  port.check();
}

}  // namespace

void inspect_files(Sensor& sensor, capture::FileReader& reader) {
  const size_t count = sensor.sources.workers;
  const bool is_pipe = reader.may_wait();
  SharedReader shared(reader, count, decode::steering_hash);
  const auto work = [&](size_t index) {
    const auto sink = sensor.destinations.make_sink();
    std::function<void(uint64_t)> wait_turn;
    if (count > 1) wait_turn = [&shared, index](uint64_t frame) { shared.wait_turn(index, frame); };
    engine::Worker worker(sensor.engine, *sink, wait_turn);
    const auto inspect = [&worker](const Frame& frame, const Frame* upcoming) {
      if (upcoming != nullptr) worker.prefetch(*upcoming);
      worker.process(frame);
    };
    const auto pause = [&] {
      if (is_pipe) sink->flush();
    };
    feed_and_finish(worker, [&] { shared.for_each(index, engine::Worker::kLookAhead, inspect, pause); });
  };
  run_workers(count, work, [&shared](size_t index) { shared.leave(index); });
}

void inspect_live(Sensor& sensor, capture::Ports ports) {
  const auto work = [&](size_t index) {
    const auto sink = sensor.destinations.make_sink();
    engine::Worker worker(sensor.engine, *sink);
    feed_and_finish(worker, [&] {
      // Closing the port first lets a queue be bypassed while the flows are written out.
      const std::unique_ptr<capture::Port> port = std::move(ports[index]);
      serve_port(sensor, index, *port, worker);
    });
  };
  run_workers(ports.size(), work, [&sensor](size_t) { sensor.stop.set(); });
}

}  // namespace weir::daemon
