#include "sample.h"

#include "weir/archive/print.h"
#include "weir/base/file.h"

void weir::event::PrintTo(const FlowRecord& record, std::ostream* out) {
  std::string text;
  JsonWriter json(text);
  archive::write_json(json, record);
  *out << text;
}

namespace weir::archive {
namespace {

Address sample_address(std::mt19937_64& random, bool v6) {
  const uint64_t host = random() % one_of(random, {4, 300, 70'000});
  if (v6) return {0x20010db800000000 + random() % 3 * 0x10001, host * 0x100000001};
  return Address::v4(one_of<uint32_t>(random, {0x0a000000, 0x0a040000, 0xc0a7ff00, 0x08080808}) + host);
}

}  // namespace

Records sample_flows(size_t count, uint64_t seed, int64_t span_ms) {
  std::mt19937_64 random(seed);
  Records records(count);
  for (size_t i = 0; i < count; ++i) {
    event::FlowRecord& record = records[i];
    const bool v6 = random() % 5 == 0;
    record.first_ms = kSampleStartMs + static_cast<int64_t>(i * span_ms / count + random() % 2000);
    record.last_ms = record.first_ms + static_cast<int64_t>(random() % one_of(random, {1, 500, 90'000}));
    record.source = sample_address(random, v6);
    record.destination = sample_address(random, v6);
    record.next_hop = v6 ? Address() : Address::v4(random() % 3);
    record.exporter = Address::v4(0x7f000001 + random() % 2);
    record.packets = 1 + random() % one_of<uint64_t>(random, {1, 20, 5000, uint64_t{1} << 36});
    record.bytes = record.packets * (40 + random() % 1460);
    record.flow_id = random() >> 11;
    record.source_as = one_of<uint32_t>(random, {0, 64512, 15169, 4'200'000'000});
    record.destination_as = one_of<uint32_t>(random, {0, 64512, 13335});
    record.input_interface = random() % 3;
    record.output_interface = random() % 4;
    record.protocol = one_of<uint8_t>(random, {6, 6, 6, 17, 17, v6 ? ip::kIcmpV6 : ip::kIcmp, 47});
    if (ip::has_ports(record.protocol)) {
      record.source_port = 1024 + random() % 64512;
      record.destination_port = one_of<uint16_t>(random, {22, 53, 80, 443, 445, 8080, 65535});
      if (random() % 2 != 0) std::swap(record.source_port, record.destination_port);
    } else if (record.protocol != 47) {
      record.destination_port = one_of<uint16_t>(random, {0x0800, 0, 0x0303});
    }
    record.tcp_flags = record.protocol == ip::kTcp ? one_of<uint8_t>(random, {2, 18, 27, 20, 63, 0xc2}) : 0;
    record.vlan = one_of<uint16_t>(random, {0, 0, 10, 4000});
    record.tos = one_of<uint8_t>(random, {0, 0, 184});
    record.source_mask = one_of<uint8_t>(random, {0, 24});
    record.destination_mask = one_of<uint8_t>(random, {0, 16});
  }
  return records;
}

Address ip_of(std::string_view text) { return Address::parse(text).value(); }

event::FlowRecord contact(std::string_view from, std::string_view to, uint16_t port, int64_t after_ms) {
  return {.first_ms = kSampleStartMs + after_ms,
          .last_ms = kSampleStartMs + after_ms,
          .source = ip_of(from),
          .destination = ip_of(to),
          .packets = 1,
          .bytes = 48,
          .source_port = 40000,
          .destination_port = port,
          .protocol = ip::kTcp,
          .tcp_flags = 2};
}

Records sorted(Records records) {
  std::sort(records.begin(), records.end(), [](const event::FlowRecord& a, const event::FlowRecord& b) {
    return a.first_ms != b.first_ms ? a.first_ms < b.first_ms : a < b;
  });
  return records;
}

void Scratch::write(const Records& records) {
  Writer writer(settings, Source::file, counters);
  writer.append(records);
  writer.close();
}

Records Scratch::read(std::string_view filter, Explanation* explanation) const {
  const Archive archive(settings.directory);
  Query query(archive, Table::flows, parse_filter(filter));
  Records records;
  query.flows({}, [&records](const event::FlowRecord& record) { records.push_back(record); });
  if (explanation != nullptr) {
    *explanation = query.explanation();
  } else {
    EXPECT_THAT(query.explanation().damage, testing::IsEmpty());
  }
  return sorted(std::move(records));
}

uint64_t Scratch::count(std::string_view filter, Table table) const {
  return Query(Archive(settings.directory), table, parse_filter(filter)).count();
}

std::vector<std::string> Scratch::files(std::string_view extension) const {
  std::vector<std::string> paths;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(settings.directory)) {
    if (entry.path().extension() == extension) paths.push_back(entry.path());
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

void flip_byte(const std::string& path, uint64_t offset) {
  std::string bytes = read_file(path);
  bytes.at(offset) ^= 0x10;
  std::FILE* file = std::fopen(path.c_str(), "wb");
  ASSERT_NE(file, nullptr);
  EXPECT_EQ(std::fwrite(bytes.data(), 1, bytes.size(), file), bytes.size());
  EXPECT_EQ(std::fclose(file), 0);
}

}  // namespace weir::archive
