#include "sql.h"

#include <fmt/format.h>

#include "weir/base/text.h"

namespace weir::fleet {
namespace {

using archive::Field;
using archive::Filter;

constexpr std::string_view kDurationSql = "toUInt64(end_ms - start_ms)";

/// `scale * amount / duration`, by quotient and remainder so that the product cannot overflow, and
/// saturating.
std::string per_duration_sql(uint64_t scale, std::string_view amount) {
  const std::string divisor = fmt::format("greatest({}, 1)", kDurationSql);
  const std::string whole = fmt::format("intDiv({}, {})", amount, divisor);
  const std::string part = fmt::format("intDiv(({} % {}) * {}, {})", amount, divisor, scale, divisor);
  return fmt::format("multiIf({0} = 0, 0, {1} > intDiv(bitNot({2}), {3}), {4}, {1} * {3} + {2})",
                     kDurationSql, whole, part, scale, archive::kLargestNumber);
}

std::string literal_sql(uint64_t number) { return std::to_string(number); }

std::string literal_sql(const Address& address) {
  std::array<uint8_t, 16> bytes;
  address.to_bytes(bytes);
  std::string text = "'";
  for (const uint8_t byte : bytes) text += "\\x" + to_hex({&byte, 1});
  return text + "'";
}

/// The functions take any number of terms, where operators would nest as deep as the list is long.
std::string combine_sql(std::string_view function, const std::vector<std::string>& terms) {
  if (terms.empty()) return function == "and" ? "(1 = 1)" : "(1 = 0)";
  return terms.size() == 1 ? terms[0] : fmt::format("{}({})", function, fmt::join(terms, ", "));
}

template <typename Range>
std::string ranges_sql(const std::string& value, const std::vector<Range>& ranges) {
  std::vector<std::string> singles;
  std::vector<std::string> terms;
  for (const Range& range : ranges) {
    // A set of numbers must fit the column's type, which a comparison need not.
    if (range.first == range.last && ranges.size() > 1) {
      singles.push_back(literal_sql(range.first));
    } else {
      terms.push_back(fmt::format("({0} >= {1} AND {0} <= {2})", value, literal_sql(range.first),
                                  literal_sql(range.last)));
    }
  }
  constexpr std::string_view kWiden = std::is_same_v<Range, AddressRange> ? "" : "toUInt64";
  if (!singles.empty())
    terms.push_back(fmt::format("({}({}) IN ({}))", kWiden, value, fmt::join(singles, ", ")));
  return combine_sql("or", terms);
}

std::string term_sql(const Filter& term) {
  const std::string value = sql_of(term.field);
  if (term.kind == Filter::Kind::bits) return fmt::format("(bitAnd({0}, {1}) = {1})", value, term.mask);
  return term.kind == Filter::Kind::numbers ? ranges_sql(value, term.numbers)
                                            : ranges_sql(value, term.addresses);
}

}  // namespace

std::string sql_of(Field field) {
  switch (field) {
    case Field::source: return "src_ip";
    case Field::destination: return "dest_ip";
    case Field::next_hop: return "next_hop";
    case Field::exporter: return "exporter";
    case Field::start: return "start_ms";
    case Field::end: return "end_ms";
    case Field::duration: return std::string(kDurationSql);
    case Field::source_port: return "src_port";
    case Field::destination_port: return "dest_port";
    case Field::protocol: return "proto";
    case Field::tcp_flags: return "tcp_flags";
    case Field::tos: return "tos";
    case Field::packets: return "packets";
    case Field::bytes: return "bytes";
    case Field::packets_per_second: return per_duration_sql(1000, "packets");
    case Field::bits_per_second: return per_duration_sql(8000, "bytes");
    case Field::bytes_per_packet: return "intDivOrZero(bytes, packets)";
    case Field::source_as: return "src_as";
    case Field::destination_as: return "dest_as";
    case Field::input_interface: return "in_if";
    case Field::output_interface: return "out_if";
    case Field::source_mask: return "src_mask";
    case Field::destination_mask: return "dest_mask";
    case Field::vlan: return "vlan";
    case Field::icmp_type: return "intDiv(dest_port, 256)";
    case Field::icmp_code: return "bitAnd(dest_port, 255)";
    case Field::flow_id: return "flow_id";
    case Field::sid: return "sid";
    case Field::severity: return "severity";
  }
  return {};
}

std::string sql_of(const Filter& filter, archive::Table table) {
  if (filter.kind == Filter::Kind::negation) return "not(" + sql_of(filter.children.front(), table) + ")";
  if (filter.kind == Filter::Kind::all_of || filter.kind == Filter::Kind::any_of) {
    std::vector<std::string> terms;
    terms.reserve(filter.children.size());
    for (const Filter& child : filter.children) terms.push_back(sql_of(child, table));
    return combine_sql(filter.kind == Filter::Kind::all_of ? "and" : "or", terms);
  }
  if (table == archive::Table::alerts || !archive::is_of_alerts(filter.field)) return term_sql(filter);
  return "((sensor, flow_id) IN (SELECT sensor, flow_id FROM alerts WHERE flow_id != 0 AND " +
         term_sql(filter) + "))";
}

std::array<std::string, 2> sql_of(const archive::Key& key) {
  const auto at_either_end = [&key](const auto& sql) {
    const std::string near = sql(sql_of(key.field));
    return key.both_ends
               ? fmt::format("if(side = 0, {}, {})", near, sql(sql_of(archive::far_end_of(key.field))))
               : near;
  };
  if (!archive::is_address(key.field))
    return {"", at_either_end([](const std::string& number) { return number; })};

  const auto half = [&](int first_byte) {
    return at_either_end([first_byte](const std::string& address) {
      return fmt::format("reinterpretAsUInt64(reverse(substring({}, {}, 8)))", address, first_byte);
    });
  };
  const std::string high = half(1);
  const std::string low = half(9);
  if (key.v4_prefix == 32 && key.v6_prefix == 128) return {high, low};
  const Address v4_mask = AddressRange::prefix(Address::v4(UINT32_MAX), key.v4_prefix).first;
  const Address v6_mask = AddressRange::prefix({UINT64_MAX, UINT64_MAX}, key.v6_prefix).first;
  return {fmt::format("bitAnd({}, {})", high, v6_mask.high),
          fmt::format("bitAnd({1}, if({0} = 0 AND bitShiftRight({1}, 32) = 65535, {2}, {3}))", high, low,
                      v4_mask.low, v6_mask.low)};
}

}  // namespace weir::fleet
