// Writes the captures that make-traffic does not: many flows, idle gzip connections, and the rules' own text.

#include "support/traffic.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <map>
#include <random>

#include "weir/base/text.h"
#include "weir/engine/engine.h"

namespace weir::test {
namespace {

constexpr std::string_view kUsage =
    "usage: engine_traffic flows COUNT OUT | idle-gzip COUNT OUT | literals RULES OUT | near-misses RULES "
    "OUT\n";

Connection connection(Traffic& traffic, uint32_t number, uint16_t port = 80) {
  return {
      traffic, {Address::v4(0x0a000000 + number), 40000}, {Address::v4(0xc6120000 + number % 1000), port}};
}

std::string get(std::string_view target, std::string_view headers = {}) {
  return fmt::format("GET /{} HTTP/1.1\r\nHost: www.site.example\r\n{}\r\n", target, headers);
}

std::string response(std::string_view body, std::string_view headers = {}) {
  return fmt::format("HTTP/1.1 200 OK\r\n{}Content-Length: {}\r\n\r\n{}", headers, body.size(), body);
}

/// Every connection is opened before any is answered.
Traffic many_flows(uint32_t count) {
  Traffic traffic;
  std::vector<Connection> open;
  open.reserve(count);
  for (uint32_t i = 0; i < count; ++i)
    open.push_back(connection(traffic, i).connect().client(get("index.html")));
  for (Connection& each : open) each.server(response("hello")).close();
  return traffic;
}

/// Each stops in the middle of a page, after more than a full window of it, and is silent from then on.
Traffic idle_gzip(uint32_t count) {
  std::minstd_rand random(1);
  std::string page;
  while (page.size() < 400 * kKiB) page += fmt::format("<li><a href=\"/item/{}\">item</a></li>\n", random());
  const std::string whole = response(gzip(page), "Content-Encoding: gzip\r\n");
  Traffic traffic;
  for (uint32_t i = 0; i < count; ++i) {
    connection(traffic, i).connect().client(get("")).server(whole.substr(0, whole.size() * 9 / 10));
    traffic.wait(std::chrono::milliseconds(100));
  }
  return traffic;
}

/// Fills each buffer with the contents that rules look for in it, in random order.
Traffic rule_text(const std::string& rule_path, bool spoiled) {
  const rules::RuleSet set = rules::load({.files = {rule_path}}, engine::vocabulary());
  std::map<std::string_view, std::vector<std::string>> contents;
  for (const rules::Rule& rule : set.rules) {
    for (const rules::Section& section : rule.sections) {
      for (const rules::Step& step : section.steps) {
        const auto* content = std::get_if<rules::Content>(&step);
        if (content == nullptr || content->text.empty()) continue;
        std::string& text = contents[section.buffer].emplace_back(content->text);
        if (spoiled) text.back() = static_cast<char>(text.back() ^ 1);
      }
    }
  }
  std::minstd_rand random(1);
  const auto fill = [&](std::string_view buffer, size_t size, std::string_view forbidden = {}) {
    const std::vector<std::string>& choices = contents.at(buffer);
    std::string text;
    while (text.size() < size) text += choices[random() % choices.size()];
    std::replace_if(
        text.begin(), text.end(), [&](char c) { return forbidden.find(c) != std::string_view::npos; }, '_');
    return text;
  };
  Traffic traffic;
  for (uint32_t i = 0; i < 600; ++i) {
    connection(traffic, i)
        .connect()
        .client(get(fill("http.uri", 1000, " \r\n"), "X-Note: " + fill("http.header", 1000, "\r\n") + "\r\n"))
        .server(response(fill("file.data", 30'000)))
        .close();
    connection(traffic, i, 4444).connect().client(fill("", 15'000)).server(fill("", 15'000)).close();
  }
  return traffic;
}

}  // namespace
}  // namespace weir::test

int main(int argc, char** argv) try {
  using namespace weir::test;
  const std::string_view kind = argc == 4 ? argv[1] : "";
  const auto count = argc == 4 ? weir::parse_number<uint32_t>(argv[2]) : std::nullopt;
  if (kind == "literals" || kind == "near-misses") {
    rule_text(argv[2], kind == "near-misses").write_pcap(argv[3]);
  } else if (count && (kind == "flows" || kind == "idle-gzip")) {
    (kind == "flows" ? many_flows(*count) : idle_gzip(*count)).write_pcap(argv[3]);
  } else {
    std::fputs(kUsage.data(), stderr);
    return 2;
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "engine_traffic: %s\n", error.what());
  return 1;
}
