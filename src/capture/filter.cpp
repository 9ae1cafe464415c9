#include "filter.h"

#include <fmt/format.h>
#include <linux/filter.h>

#include <algorithm>
#include <memory>

#include "weir/base/error.h"
#include "weir/base/text.h"
#include "weir/capture/file_reader.h"

namespace weir::capture {
namespace {

constexpr uint32_t kFilterSnapLength = 256 * kKiB;

/// BSD loopback frames begin with an address family, and each system has its own number for IPv6. libpcap
/// compiles a test of them all only for a file, so it is given an empty one, in `header`.
pcap_t* open_to_compile(LinkType link, pcap_file_header& header) {
  if (link != LinkType::null && link != LinkType::loop)
    return ::pcap_open_dead(to_dlt(link), kFilterSnapLength);
  header = {0xa1b2c3d4, PCAP_VERSION_MAJOR, PCAP_VERSION_MINOR,         0,
            0,          kFilterSnapLength,  static_cast<uint32_t>(link)};
  FILE* file = ::fmemopen(&header, sizeof header, "r");
  if (file == nullptr) return nullptr;
  char error[PCAP_ERRBUF_SIZE];
  pcap_t* handle = ::pcap_fopen_offline(file, error);
  if (handle == nullptr) std::fclose(file);
  return handle;
}

}  // namespace

int to_dlt(LinkType link) { return link == LinkType::raw ? DLT_RAW : static_cast<int>(link); }

LinkType from_dlt(int dlt) {
  // Old files hold the writer's own DLT_RAW: 12, or 14 on OpenBSD.
  return dlt == 12 || dlt == 14 ? LinkType::raw : static_cast<LinkType>(dlt);
}

std::string link_type_name(LinkType link) {
  const char* name = ::pcap_datalink_val_to_name(to_dlt(link));
  const auto number = static_cast<unsigned>(link);
  return name != nullptr ? fmt::format("{} ({})", name, number) : std::to_string(number);
}

void check_filter(const std::string& expression) {
  const Filter compiled(expression, LinkType::ethernet, Filter::Place::kernel);
}

Filter::Filter(const std::string& expression, LinkType link, Place place) {
  pcap_file_header header{};
  const std::unique_ptr<pcap_t, void (*)(pcap_t*)> handle(open_to_compile(link, header), ::pcap_close);
  if (!handle) throw std::bad_alloc();
  bpf_program compiled{};
  if (::pcap_compile(handle.get(), &compiled, expression.c_str(), 1, PCAP_NETMASK_UNKNOWN) != 0) {
    throw Error(fmt::format("bad filter '{}' for link type {}: {}", printable(expression),
                            link_type_name(link), printable(::pcap_geterr(handle.get()))));
  }
  program_.assign(compiled.bf_insns, compiled.bf_insns + compiled.bf_len);
  ::pcap_freecode(&compiled);
  if (place == Place::weir && needs_kernel()) {
    throw Error(fmt::format(
        "bad filter '{}': inbound, outbound and ifindex work only when listening, and not with vlan",
        printable(expression)));
  }
}

bool Filter::needs_kernel() const {
  return std::any_of(program_.begin(), program_.end(), [](const bpf_insn& step) {
    return BPF_CLASS(step.code) == BPF_LD && BPF_MODE(step.code) == BPF_ABS &&
           step.k >= static_cast<uint32_t>(SKF_AD_OFF);
  });
}

}  // namespace weir::capture
