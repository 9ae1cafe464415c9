#include "pcap_port.h"

#include <fmt/format.h>
#include <poll.h>

#include <algorithm>
#include <cerrno>
#include <climits>

#include "filter.h"
#include "interface.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::capture {
namespace {

class PcapPort final : public Port {
 public:
  PcapPort(std::span<const std::string> interfaces, size_t worker, size_t workers, const Context& context)
      : worker_(worker), workers_(workers), steer_(context.steer), counters_(context.counters) {
    for (const std::string& name : interfaces) {
      std::string warning;
      Source& source = sources_.emplace_back(Source{printable(name), open(name, context.settings, warning)});
      if (worker == 0 && !warning.empty()) context.on_warning(source.name + ": " + warning);
      source.link = from_dlt(::pcap_datalink(source.handle.get()));
      waits_.push_back({::pcap_get_selectable_fd(source.handle.get()), POLLIN, 0});
      if (worker == 0) context.on_link_type(source.name, source.link);
    }
  }

  size_t receive(Inspect inspect, std::chrono::milliseconds patience) override {
    if (const size_t count = drain(inspect)) return count;
    for (const Source& source : sources_) {
      // Set while an interface is down, since nothing wakes poll() when it is then deleted.
      if (const timeval* most = ::pcap_get_required_select_timeout(source.handle.get()))
        patience =
            std::min(patience, std::chrono::milliseconds(most->tv_sec * 1000 + (most->tv_usec + 999) / 1000));
    }
    ::poll(waits_.data(), waits_.size(), static_cast<int>(patience.count()));
    return drain(inspect);
  }

  void check() override {
    for (Source& source : sources_) {
      if (source.failed) throw Error(fmt::format("{}: {}", source.name, ::pcap_geterr(source.handle.get())));
      pcap_stat total{};
      if (::pcap_stats(source.handle.get(), &total) != 0) continue;
      if (worker_ == 0) counters_.packets.add(total.ps_recv - source.counted.ps_recv);
      counters_.drops.add((total.ps_drop - source.counted.ps_drop + workers_ - 1) / workers_);
      source.counted = total;
    }
  }

 private:
  using Handle = std::unique_ptr<pcap_t, void (*)(pcap_t*)>;

  struct Source {
    std::string name;
    Handle handle;
    LinkType link = LinkType::ethernet;
    pcap_stat counted{};
    bool failed = false;
  };

  static Handle open(const std::string& name, const Settings& settings, std::string& warning) {
    constexpr int kDelayMs = 10;
    const std::string what = "cannot capture on " + printable(name);
    char error[PCAP_ERRBUF_SIZE] = {};
    Handle handle(::pcap_create(name.c_str(), error), ::pcap_close);
    pcap_t* pcap = handle.get();
    if (pcap == nullptr) throw Error(what + ": " + error);
    ::pcap_set_snaplen(pcap, 256 * kKiB);
    ::pcap_set_promisc(pcap, settings.promiscuous && name != "any" ? 1 : 0);  // which has no such mode
    ::pcap_set_timeout(pcap, kDelayMs);
    ::pcap_set_buffer_size(pcap, static_cast<int>(std::min<uint64_t>(settings.ring_size, INT_MAX)));
    const int status = ::pcap_activate(pcap);
    if (status == PCAP_ERROR_PERM_DENIED || status == PCAP_ERROR_PROMISC_PERM_DENIED) {
      errno = EPERM;
      throw_socket_error(what);
    }
    if (status < 0)
      throw Error(fmt::format("{}: {} ({})", what, ::pcap_statustostr(status), ::pcap_geterr(pcap)));
    if (status > 0)
      warning = printable(status == PCAP_WARNING ? ::pcap_geterr(pcap) : ::pcap_statustostr(status));
    if (::pcap_setnonblock(pcap, 1, error) != 0) throw Error(what + ": " + error);
    if (settings.filter.empty()) return handle;

    bpf_program program{};
    const bool is_set =
        ::pcap_compile(pcap, &program, settings.filter.c_str(), 1, PCAP_NETMASK_UNKNOWN) == 0 &&
        ::pcap_setfilter(pcap, &program) == 0;
    ::pcap_freecode(&program);
    if (!is_set)
      throw Error(fmt::format("bad filter '{}': {}", printable(settings.filter), ::pcap_geterr(pcap)));
    return handle;
  }

  size_t drain(Inspect inspect) {
    constexpr int kBatch = 64;
    size_t count = 0;
    for (size_t index = 0; index < sources_.size(); ++index) {
      Source& source = sources_[index];
      for (int i = 0; i < kBatch && !source.failed; ++i, ++count) {
        pcap_pkthdr* header = nullptr;
        const u_char* data = nullptr;
        const int status = ::pcap_next_ex(source.handle.get(), &header, &data);
        source.failed = status < 0;
        if (status != 1) break;
        const Frame frame{.bytes = {data, header->caplen},
                          .time = from_micros(int64_t{header->ts.tv_sec} * 1'000'000 + header->ts.tv_usec),
                          .wire_length = header->len,
                          .link = source.link,
                          .interface = static_cast<uint16_t>(index)};
        if (workers_ == 1 || steer_(frame) % workers_ == worker_) inspect(frame);
      }
    }
    return count;
  }

  size_t worker_;
  size_t workers_;
  uint32_t (*steer_)(const Frame&);
  PortCounters counters_;
  std::vector<Source> sources_;
  std::vector<pollfd> waits_;
};

}  // namespace

Ports open_pcap(std::span<const std::string> interfaces, size_t workers, const Context& context) {
  Ports ports;
  while (ports.size() < workers) {
    ports.push_back(std::make_unique<PcapPort>(interfaces, ports.size(), workers, context));
  }
  return ports;
}

}  // namespace weir::capture
