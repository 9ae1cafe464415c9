#include "filter.h"

#include <fmt/format.h>

#include <memory>

#include "weir/base/error.h"
#include "weir/base/text.h"
#include "weir/capture/file_reader.h"

namespace weir::capture {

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

void check_filter(const std::string& expression) { const Filter compiled(expression, LinkType::ethernet); }

Filter::Filter(const std::string& expression, LinkType link) {
  const std::unique_ptr<pcap_t, void (*)(pcap_t*)> handle(::pcap_open_dead(to_dlt(link), 256 * kKiB),
                                                          ::pcap_close);
  if (!handle) throw std::bad_alloc();
  bpf_program compiled{};
  if (::pcap_compile(handle.get(), &compiled, expression.c_str(), 1, PCAP_NETMASK_UNKNOWN) != 0) {
    throw Error(fmt::format("bad filter '{}' for link type {}: {}", printable(expression),
                            link_type_name(link), printable(::pcap_geterr(handle.get()))));
  }
  program_.assign(compiled.bf_insns, compiled.bf_insns + compiled.bf_len);
  ::pcap_freecode(&compiled);
}

}  // namespace weir::capture
