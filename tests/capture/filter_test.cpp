#include "filter.h"

#include <gmock/gmock.h>

#include "weir/base/error.h"

namespace weir::capture {
namespace {

TEST(BpfFilter, KnowsEachSystemsNumberForIpv6OnLoopback) {
  for (const LinkType link : {LinkType::null, LinkType::loop}) {
    const Filter filter("ip6 and udp", link);
    // NetBSD's and OpenBSD's, FreeBSD's, and Darwin's.
    for (const uint8_t family : {24, 28, 30}) {
      std::array<uint8_t, 52> bytes{};
      bytes[link == LinkType::null ? 0 : 3] = family;
      bytes[4] = 0x60;
      for (const uint8_t protocol : {17, 6}) {
        bytes[10] = protocol;
        EXPECT_EQ(filter.accepts({.bytes = bytes, .wire_length = bytes.size(), .link = link}),
                  protocol == 17);
      }
    }
  }
}

TEST(BpfFilter, WhatOnlyTheKernelKnowsIsRefusedElsewhere) {
  for (const char* expression : {"inbound", "tcp and not outbound", "ifindex 2"}) {
    EXPECT_THAT([&] { Filter(expression, LinkType::ethernet); },
                testing::ThrowsMessage<Error>(testing::HasSubstr("only when listening")));
    EXPECT_TRUE(Filter(expression, LinkType::ethernet, Filter::Place::kernel).needs_kernel());
  }
  // A cooked header holds the direction.
  EXPECT_FALSE(Filter("inbound", LinkType::linux_sll).needs_kernel());
}

}  // namespace
}  // namespace weir::capture
