// The program itself under each kind of hostile input: it stays inside `memory`, catches an attack in an
// ordinary flow alongside, and counts and logs what it gives up. Sanitizers would swamp the measure, so
// CMakeLists.txt runs these apart.
#include <brotli/encode.h>
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "capped_run.h"
#include "flood.h"
#include "support/files.h"

namespace weir::test {
namespace {

using testing::HasSubstr;

struct CappedBase : Flooding {
  static constexpr size_t kMemory = 32 * kMiB;

  /// Of the program at rest: its code, its rules and its buffers for reading and logging.
  size_t memory_at_rest(const std::vector<std::string>& arguments) const {
    const TempDir elsewhere;
    CappedRun run(elsewhere.path(), arguments);
    play({.rounds = 1000, .spacing = 1}, [&](const Frame& frame, bool of_attack) {
      if (of_attack) run.send(frame);
    });
    EXPECT_EQ(run.finish(), 0);
    return run.peak_memory();
  }
  std::string shell(const std::string& command) const { return output_of(folder.path(), command); }

  TempDir folder;
};

/// The parameter is whether the sensor is inline.
struct Capped : testing::TestWithParam<bool>, CappedBase {
  void endure(const Plan& plan, const std::string& more_rules = {}) {
    std::vector<std::string> arguments{
        "-r",
        "-",
        "-l",
        ".",
        "-k",
        "none",
        "-c",
        folder.write("weir.yaml",
                     "memory: 32mb\narchive.enabled: false\noutputs.eve-log.types: [anomaly, stats]\n"),
        "-S",
        folder.write("a.rules", rules() + more_rules)};
    if (GetParam()) arguments.emplace_back("--simulate-ips");
    const size_t at_rest = memory_at_rest(arguments);
    CappedRun run(folder.path(), arguments);
    play(plan, [&](const Frame& frame, bool /*of_attack*/) { run.send(frame); });
    ASSERT_EQ(run.finish(), 0) << shell("cat said");
    EXPECT_LE(run.peak_memory(), at_rest + kMemory);

    EXPECT_EQ(shell("grep -o '\\[1:[0-9]*:' fast.log | sort | tr -d '\\n'"), "[1:1:[1:2:[1:3:");
  }

  uint64_t counter(std::string_view name) const {
    return std::stoull(shell(fmt::format("tail -n 1 eve.json | jq .stats.{}", name)));
  }
  uint64_t anomalies(std::string_view name) const {
    return std::stoull(shell(fmt::format(R"(grep -cF '"event":"{}"' eve.json)", name)));
  }
  void expect_evictions() const {
    EXPECT_GT(counter("flow.evicted"), 0);
    EXPECT_EQ(anomalies("flow.evicted"), counter("flow.evicted"));
  }
  Connection hostile() { return Connection(pattern, stranger, victim).connect(); }
};
INSTANTIATE_TEST_SUITE_P(DISABLED_Program, Capped, testing::Bool());

TEST_P(Capped, NestedCompressionBombs) {
  const std::string megabyte = gzip(std::string(kMiB, '\0'));
  std::string gigabyte;
  for (int i = 0; i < 1024; ++i) gigabyte += megabyte;
  hostile()
      .client(http_get())
      .server(http_response(gzip(gzip(gigabyte)), "Content-Encoding: gzip, gzip, gzip\r\n"));
  endure({.rounds = 20, .spacing = 1});
  EXPECT_EQ(counter("app_layer.limit.compression_bomb"), 20);
  EXPECT_EQ(anomalies("COMPRESSION_BOMB"), 20);
}

/// One layer of deflate cannot expand enough to count as a bomb, so all of it is inspected.
TEST_P(Capped, PagesThatInflateAThousandfold) {
  const std::string megabyte = gzip(std::string(kMiB, '\0'));
  std::string members;
  for (int i = 0; i < 50; ++i) members += megabyte;
  hostile().client(http_get()).server(http_response(members, "Content-Encoding: gzip\r\n"));
  endure({.rounds = 20, .spacing = 1});
  EXPECT_GT(counter("detect.body_bytes"), 20 * 50 * kMiB);
}

/// A few bytes make the library keep a window of megabytes.
TEST_P(Capped, BrotliBodiesThatNeverEnd) {
  const std::string text(4 * kMiB, 'a');
  const std::unique_ptr<BrotliEncoderState, decltype(&BrotliEncoderDestroyInstance)> encoder(
      BrotliEncoderCreateInstance(nullptr, nullptr, nullptr), BrotliEncoderDestroyInstance);
  BrotliEncoderSetParameter(encoder.get(), BROTLI_PARAM_QUALITY, 4);
  size_t left = text.size();
  const uint8_t* next = as_bytes(text).data();
  std::string packed(4 * kKiB, '\0');
  size_t room = packed.size();
  auto* out = reinterpret_cast<uint8_t*>(packed.data());
  ASSERT_TRUE(
      BrotliEncoderCompressStream(encoder.get(), BROTLI_OPERATION_FLUSH, &left, &next, &room, &out, nullptr));
  packed.resize(packed.size() - room);
  hostile().client(http_get()).server("HTTP/1.1 200 OK\r\nContent-Encoding: br\r\n\r\n" + packed);
  endure({.rounds = 100, .spacing = 4});
  expect_evictions();
}

TEST_P(Capped, TenMillionHalfOpenFlows) {
  if (!GetParam()) GTEST_SKIP() << "a SYN takes the same path in both modes";
  pattern.ip(tcp_packet(stranger, victim, {.flags = flags::kSyn}));
  endure({.rounds = 10'000'000, .spacing = 1000});
  EXPECT_GT(counter("flow.evicted"), 9'900'000);
}

TEST_P(Capped, FragmentsThatNeverComplete) {
  const std::string packet = udp_packet(stranger, victim, "");
  pattern.ip(fragment(packet, 1, 60000, std::string(1400, 'x'), true))
      .ip(fragment(packet, 1, 8, "12345678", true));
  endure({.rounds = 60'000});
  EXPECT_GT(counter("defrag.evicted"), 50'000);
  EXPECT_GT(anomalies("decoder.ipv4.frag_ignored"), 0);
}

TEST_P(Capped, EndlessHeaders) {
  std::string head = "GET / HTTP/1.1\r\n";
  for (int i = 0; head.size() < 140 * kKiB; ++i) head += fmt::format("Header-{}: value\r\n", i);
  hostile().client(head, {.size = 9000});
  endure({.rounds = 1500, .spacing = 80});
  expect_evictions();
  EXPECT_EQ(counter("app_layer.limit.headers"), 1500);
  EXPECT_EQ(anomalies("REQUEST_FIELD_TOO_LONG"), 1500);
}

TEST_P(Capped, HolesThatNeverFill) {
  Connection tcp = hostile();
  tcp.put(kUp, tcp.segment(kUp, std::string(4000, 'x'), 1));
  for (int hole = 0; hole < 8; ++hole) tcp.put(kUp, tcp.segment(kUp, "x", 5000 + 2 * hole));
  endure({.rounds = 20'000});
  expect_evictions();
}

/// They differ only in high bits, which is what collides in a table that adds or masks its keys.
TEST_P(Capped, KeysMadeToCollide) {
  for (uint16_t port = 1; port <= 8; ++port)
    pattern.ip(udp_packet({stranger.address, static_cast<uint16_t>(port << 12)}, victim, "x"));
  endure({.rounds = 60'000, .address_step = 1 << 16});
  EXPECT_GT(counter("flow.total"), 479'000);
}

TEST_P(Capped, APcreThatBacktracks) {
  // The first text passes the limit at one place; the second stays under it at each of thousands.
  std::string runs;
  while (runs.size() < 8000) runs += std::string(14, 'a') + "b ";
  pattern.ip(udp_packet(stranger, victim, std::string(60, 'a') + "b "));
  pattern.ip(udp_packet({stranger.address, 1025}, victim, runs));
  endure({.rounds = 20, .spacing = 1}, rule("udp", R"(pcre:"/(a+)+[bc]{2}/";)", 4));
  EXPECT_EQ(counter("detect.limits_reached"), 40);
  EXPECT_EQ(anomalies("detect.pcre_limit"), 40);
}

TEST_P(Capped, DnsPointerLoops) {
  // Each of a hundred questions is a label and a pointer back to the first.
  std::string query = unhex("0001 0100 0064 0000 0000 0000");
  for (int i = 0; i < 100; ++i) query += unhex("01 61 c00c 0001 0001");
  pattern.ip(udp_packet(stranger, {victim.address, 53}, query));
  endure({.rounds = 5000}, rule("dns", R"(dns.query; content:"b";)", 4));
  EXPECT_EQ(counter("app_layer.limit.dns_name"), 5000);
  EXPECT_EQ(anomalies("infinite_loop") + anomalies("too_many_labels"), 5000);
}

TEST_P(Capped, NestedTunnels) {
  std::string packet = udp_packet(stranger, victim, "x");
  for (int depth = 0; depth < 60; ++depth) packet = ip_packet(stranger.address, victim.address, 4, packet);
  pattern.ip(packet);
  endure({.rounds = 20'000});
  EXPECT_EQ(counter("decoder.too_many_layers"), 20'000);
  EXPECT_EQ(anomalies("decoder.too_many_layers"), 20'000);
}

struct CappedCommand : testing::Test, CappedBase {
  /// It fails, but by its own will.
  void expect_refusal(const std::vector<std::string>& arguments, const std::string& cause) const {
    EXPECT_GT(CappedRun(folder.path(), arguments).finish(), 0);
    EXPECT_THAT(shell("cat said"), HasSubstr(cause));
  }
};

TEST_F(CappedCommand, DISABLED_ATemplateFlood) {
  const auto message = [](uint32_t domain, const std::string& sets) {
    return big_endian(10, 2) + big_endian(16 + sets.size(), 2) + big_endian(1'700'000'000, 4) +
           big_endian(0, 4) + big_endian(domain, 4) + sets;
  };
  const auto template_set = [](uint16_t id) {
    return unhex("0002 0010") + big_endian(id, 2) + unhex("0002 0008 0004 000c 0004");
  };
  std::string templates;
  for (uint16_t id = 256; id < 300; ++id) templates += template_set(id);
  const std::string waiting = unhex("03e7 0204") + std::string(512, 'x');
  pattern.ip(udp_packet(stranger, {victim.address, 2055}, message(1, templates + waiting)));
  const std::string record = unhex("0100 000c 0a000001 0a000002");
  Traffic router;
  router.udp("192.0.2.1:999", "203.0.113.5:2055", message(0, template_set(256) + record))
      .udp("192.0.2.1:999", "203.0.113.5:2055", message(0, record));

  const std::vector<std::string> arguments{"collect", "-r", "-", "--archive", "flows", "--json"};
  const size_t at_rest = memory_at_rest(arguments);
  CappedRun run(folder.path(), arguments);
  run.send(router.frames()[0]);
  play({.rounds = 40'000}, [&](const Frame& frame, bool /*of_attack*/) { run.send(frame); });
  run.send(router.frames()[1]);
  ASSERT_EQ(run.finish(), 0) << shell("cat said");
  // Templates and waiting data have 16 MiB each, and as much again is for saving them.
  EXPECT_LE(run.peak_memory(), at_rest + 64 * kMiB);

  EXPECT_EQ(shell("jq -c '[.flows, .evicted > 0, .dropped_sets > 0]' said"), "[2,true,true]\n");
}

TEST_F(CappedCommand, DISABLED_DeeplyNestedFilters) {
  const std::string open(30'000, '(');
  const std::string close(30'000, ')');
  std::string negations;
  while (negations.size() < 100'000) negations += "not ";
  ASSERT_EQ(CappedRun(folder.path(), {"collect", "-r", "-", "--archive", "flows"}).finish(), 0);
  const std::string bracketed = open + "port 1" + close;
  for (const std::string& filter : {bracketed, negations.append("port 1")})
    expect_refusal({"query", "--archive", "flows", filter}, "nests more than 64 deep");
  expect_refusal({"-T", "-S", "/dev/null", "--set", "capture.bpf-filter=" + bracketed}, "bad filter");
}

TEST_F(CappedCommand, DISABLED_DeeplyNestedVariables) {
  const std::string deep = std::string(100'000, '[') + "10.0.0.1" + std::string(100'000, ']');
  expect_refusal(
      {"rules", "check", folder.write("deep.rules", "alert ip " + deep + " any -> any any (sid:1;)")},
      "nested more than 64 deep");

  // Written out, the first of these would have 10^20 addresses.
  const auto chain = [&](int length) {
    std::string config = "vars:\n  address-groups:\n";
    for (int i = 0; i < length; ++i) {
      config += fmt::format("    V{:05}: \"[", i);
      for (int copy = 0; copy < 10; ++copy) config += fmt::format("$V{:05},", i + 1);
      config += "10.0.0.1]\"\n";
    }
    return folder.write("weir.yaml", config + fmt::format("    V{:05}: 10.0.0.2\n", length)).string();
  };
  const std::string rules = folder.write("a.rules", "alert ip $V00000 any -> any any (sid:1;)");
  EXPECT_EQ(CappedRun(folder.path(), {"-T", "-S", rules, "-c", chain(20)}).finish(), 0) << shell("cat said");
  expect_refusal({"-T", "-S", rules, "-c", chain(10'000)}, "nested more than 64 deep");
}

}  // namespace
}  // namespace weir::test
