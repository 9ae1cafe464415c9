#include "weir/archive/field.h"

#include <fmt/core.h>

#include "columns.h"
#include "weir/archive/filter.h"
#include "weir/archive/results.h"
#include "weir/base/text.h"

namespace weir::archive {
namespace {

struct FieldFacts {
  std::string_view name;
  std::optional<Column> column;
};

// In the order of Field.
constexpr FieldFacts kFieldFacts[] = {{"srcip", Column::source_high},
                                      {"dstip", Column::destination_high},
                                      {"next", Column::next_hop_high},
                                      {"router", Column::exporter_high},
                                      {"start", Column::start},
                                      {"end", {}},
                                      {"duration", Column::duration},
                                      {"srcport", Column::source_port},
                                      {"dstport", Column::destination_port},
                                      {"proto", Column::protocol},
                                      {"flags", Column::tcp_flags},
                                      {"tos", Column::tos},
                                      {"packets", Column::packets},
                                      {"bytes", Column::bytes},
                                      {"pps", {}},
                                      {"bps", {}},
                                      {"bpp", {}},
                                      {"srcas", Column::source_as},
                                      {"dstas", Column::destination_as},
                                      {"inif", Column::input_interface},
                                      {"outif", Column::output_interface},
                                      {"srcmask", Column::source_mask},
                                      {"dstmask", Column::destination_mask},
                                      {"vlan", Column::vlan},
                                      {"icmp-type", {}},
                                      {"icmp-code", {}},
                                      {"flowid", Column::flow_id},
                                      {"sid", Column::sid},
                                      {"severity", Column::severity}};
static_assert(std::size(kFieldFacts) == static_cast<size_t>(Field::severity) + 1);

constexpr std::pair<std::string_view, Field> kBothEnds[] = {{"ip", Field::source},
                                                            {"port", Field::source_port},
                                                            {"as", Field::source_as},
                                                            {"if", Field::input_interface},
                                                            {"mask", Field::source_mask}};

Key parse_key(std::string_view text) {
  const size_t slash = text.find('/');
  std::string_view name = text.substr(0, slash);
  const bool v6 = name.ends_with("ip6");
  if (v6 || name.ends_with("ip4")) name.remove_suffix(1);
  Key key;
  for (const auto& [both_name, field] : kBothEnds) {
    if (equals_nocase(name, both_name)) key = {field, true};
  }
  if (!key.both_ends) key.field = parse_field(name);
  if (slash == std::string_view::npos) return key;

  const auto length = parse_number<uint8_t>(text.substr(slash + 1));
  if (!is_address(key.field) || !length || *length > (v6 ? 128 : 32)) {
    throw UsageError(
        fmt::format("'{}' is no prefix; write one like srcip4/24 or dstip6/48", printable(text)));
  }
  (v6 ? key.v6_prefix : key.v4_prefix) = *length;
  return key;
}

}  // namespace

std::string_view name_of(Field field) { return kFieldFacts[static_cast<size_t>(field)].name; }
std::optional<Column> column_of(Field field) { return kFieldFacts[static_cast<size_t>(field)].column; }

std::string_view name_of(Column column) {
  for (size_t i = 0; i < std::size(kFieldFacts); ++i) {
    const auto& [name, own] = kFieldFacts[i];
    if (own == column || (is_address(static_cast<Field>(i)) && low_half(*own) == column)) return name;
  }
  return {};
}

Field parse_field(std::string_view name) {
  std::vector<std::string_view> names;
  std::string all;
  for (const FieldFacts& facts : kFieldFacts) {
    if (equals_nocase(facts.name, name)) return static_cast<Field>(names.size());
    names.push_back(facts.name);
    all.append(" ").append(facts.name);
  }
  const std::string_view nearest = nearest_spelling(name, names);
  throw UsageError(nearest.empty()
                       ? fmt::format("unknown field '{}'; the fields are:{}", printable(name), all)
                       : fmt::format("unknown field '{}'; did you mean '{}'?", printable(name), nearest));
}

std::vector<Key> parse_keys(std::string_view text) {
  std::vector<Key> keys;
  for (const std::string_view word : split(text, ',')) {
    const Key key = parse_key(word);
    const auto same = std::find_if(keys.begin(), keys.end(), [&key](const Key& other) {
      return other.field == key.field && other.both_ends == key.both_ends;
    });
    if (same == keys.end()) {
      keys.push_back(key);
      continue;
    }
    // "srcip4/24,srcip6/48" is one key with a prefix for each family.
    same->v4_prefix = std::min(same->v4_prefix, key.v4_prefix);
    same->v6_prefix = std::min(same->v6_prefix, key.v6_prefix);
  }
  return keys;
}

std::string_view name_of(const Key& key) {
  for (const auto& [name, field] : kBothEnds) {
    if (key.both_ends && key.field == field) return name;
  }
  return name_of(key.field);
}

uint64_t rate(uint64_t scale, uint64_t amount, uint64_t divisor) {
  if (divisor == 0) return 0;
  if (uint64_t product = 0; !__builtin_mul_overflow(scale, amount, &product)) return product / divisor;
  return static_cast<uint64_t>(std::min<__uint128_t>(__uint128_t{scale} * amount / divisor, kLargestNumber));
}

Address address_of(Field field, const event::FlowRecord& record) {
  switch (field) {
    case Field::source: return record.source;
    case Field::destination: return record.destination;
    case Field::next_hop: return record.next_hop;
    case Field::exporter: return record.exporter;
    default: return {};
  }
}

uint64_t number_of(Field field, const event::FlowRecord& record) {
  const uint64_t duration = stored_end(record) - stored_start(record);
  switch (field) {
    case Field::start: return stored_start(record);
    case Field::end: return stored_end(record);
    case Field::duration: return duration;
    case Field::source_port: return record.source_port;
    case Field::destination_port: return record.destination_port;
    case Field::protocol: return record.protocol;
    case Field::tcp_flags: return record.tcp_flags;
    case Field::tos: return record.tos;
    case Field::packets: return record.packets;
    case Field::bytes: return record.bytes;
    case Field::packets_per_second: return rate(1000, record.packets, duration);
    case Field::bits_per_second: return rate(8000, record.bytes, duration);
    case Field::bytes_per_packet: return rate(1, record.bytes, record.packets);
    case Field::source_as: return record.source_as;
    case Field::destination_as: return record.destination_as;
    case Field::input_interface: return record.input_interface;
    case Field::output_interface: return record.output_interface;
    case Field::source_mask: return record.source_mask;
    case Field::destination_mask: return record.destination_mask;
    case Field::vlan: return record.vlan;
    case Field::icmp_type: return record.destination_port >> 8;
    case Field::icmp_code: return record.destination_port & 0xff;
    case Field::flow_id: return record.flow_id;
    default: return 0;
  }
}

}  // namespace weir::archive
