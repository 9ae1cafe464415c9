#include "metrics.h"

#include <fmt/format.h>
#include <httplib.h>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::daemon {

std::string prometheus_text(std::span<const CounterReading> readings) {
  std::string out;
  for (const CounterReading& reading : readings) {
    std::string name = "weir_";
    for (const char c : reading.name) name += is_alpha(c) || is_digit(c) ? c : '_';
    if (!reading.is_gauge && !name.ends_with("_total")) name += "_total";
    out += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n{0} {3}\n", name, reading.help,
                       reading.is_gauge ? "gauge" : "counter", reading.value);
  }
  return out;
}

MetricsServer::MetricsServer(const std::string& listen, const CounterRegistry& counters, const Log& log)
    : server_(std::make_unique<httplib::Server>()) {
  const std::optional<Endpoint> endpoint = Endpoint::parse(listen);
  if (!endpoint)
    throw Error("metrics.listen: bad value '" + printable(listen) + "'; expected one like 127.0.0.1:9917");
  server_->new_task_queue = [] { return new httplib::ThreadPool(2); };
  server_->set_keep_alive_max_count(1).set_read_timeout(2).set_write_timeout(2).set_payload_max_length(0);
  // The default, SO_REUSEPORT, would let two daemons share the port unnoticed.
  server_->set_socket_options([](int socket) {
    const int on = 1;
    ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  server_->Get("/metrics", [&counters](const httplib::Request&, httplib::Response& response) {
    response.set_content(prometheus_text(counters.read()), "text/plain; version=0.0.4");
  });
  const Address& address = endpoint->address;
  if (!server_->bind_to_port(address.to_string(), endpoint->port))
    throw_errno("cannot serve metrics on " + listen);
  const bool is_loopback = address.is_v4() ? address.v4_value() >> 24 == 127 : address == Address{0, 1};
  if (!is_loopback) log.warn("anyone who can reach " + listen + " can read the metrics");
  thread_ = std::jthread([this] {
    server_->listen_after_bind();
    has_ended_ = true;
  });
}

MetricsServer::~MetricsServer() {
  // stop() does nothing to a server that has yet to start.
  while (!server_->is_running() && !has_ended_) std::this_thread::yield();
  server_->stop();
}

}  // namespace weir::daemon
