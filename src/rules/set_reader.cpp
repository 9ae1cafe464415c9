#include "set_reader.h"

#include "values.h"

namespace weir::rules {
namespace {

constexpr int kMaxListDepth = 64;

struct BuiltInVariable {
  std::string_view name;
  std::string_view value;
};

template <typename Set>
struct Domain;

template <>
struct Domain<AddressSet> {
  static constexpr std::string_view kKey = "vars.address-groups";
  static constexpr std::string_view kReason = reason::kAddress;
  static constexpr AddressRange kAll{{0, 0}, {kMax64, kMax64}};
  static constexpr AddressRange kV4{Address::v4(0), Address::v4(kMax32)};
  static constexpr BuiltInVariable kBuiltIn[] = {{"HOME_NET", "[192.168.0.0/16,10.0.0.0/8,172.16.0.0/12]"},
                                                 {"EXTERNAL_NET", "!$HOME_NET"},
                                                 {"AIM_SERVERS", "$EXTERNAL_NET"},
                                                 {"DC_SERVERS", "$HOME_NET"},
                                                 {"DNP3_CLIENT", "$HOME_NET"},
                                                 {"DNP3_SERVER", "$HOME_NET"},
                                                 {"DNS_SERVERS", "$HOME_NET"},
                                                 {"ENIP_CLIENT", "$HOME_NET"},
                                                 {"ENIP_SERVER", "$HOME_NET"},
                                                 {"FTP_SERVERS", "$HOME_NET"},
                                                 {"HTTP_SERVERS", "$HOME_NET"},
                                                 {"MODBUS_CLIENT", "$HOME_NET"},
                                                 {"MODBUS_SERVER", "$HOME_NET"},
                                                 {"SIP_SERVERS", "$HOME_NET"},
                                                 {"SMTP_SERVERS", "$HOME_NET"},
                                                 {"SNMP_SERVERS", "$HOME_NET"},
                                                 {"SQL_SERVERS", "$HOME_NET"},
                                                 {"SSH_SERVERS", "$HOME_NET"},
                                                 {"TELNET_SERVERS", "$HOME_NET"}};

  static Address after(Address a) { return {a.high + (a.low == kMax64 ? 1 : 0), a.low + 1}; }
  static Address before(Address a) { return {a.high - (a.low == 0 ? 1 : 0), a.low - 1}; }

  static void append(std::vector<AddressRange>& ranges, std::string_view text) {
    const std::optional<AddressRange> range = AddressRange::parse(text);
    if (!range) reject(kReason, text, quote(text) + " is not an address, a network or a range");
    if (range->first < kV4.first && kV4.last < range->last) {
      append_v6(ranges, *range);
    } else {
      ranges.push_back(*range);
    }
  }
  /// IPv4 is held inside the IPv6 order, but is no part of an IPv6 network such as ::/0.
  static void append_v6(std::vector<AddressRange>& ranges, const AddressRange& range) {
    ranges.push_back({range.first, before(kV4.first)});
    ranges.push_back({after(kV4.last), range.last});
  }
  /// Suricata negates within a family: !10.0.0.0/8 holds no IPv6 address.
  static std::vector<AddressRange> universe(const std::vector<AddressRange>& negated) {
    std::vector<AddressRange> ranges;
    const auto has_v4 = [](const AddressRange& r) { return r.first <= kV4.last && kV4.first <= r.last; };
    const auto has_v6 = [](const AddressRange& r) { return !r.first.is_v4() || !r.last.is_v4(); };
    if (std::any_of(negated.begin(), negated.end(), has_v4)) ranges.push_back(kV4);
    if (std::any_of(negated.begin(), negated.end(), has_v6)) append_v6(ranges, kAll);
    if (ranges.empty()) ranges.push_back(kAll);
    return ranges;
  }
};

template <>
struct Domain<PortSet> {
  static constexpr std::string_view kKey = "vars.port-groups";
  static constexpr std::string_view kReason = reason::kPort;
  static constexpr PortRange kAll{0, kMax16};
  static constexpr BuiltInVariable kBuiltIn[] = {{"DNP3_PORTS", "20000"},
                                                 {"FILE_DATA_PORTS", "[$HTTP_PORTS,110,143]"},
                                                 {"FTP_PORTS", "21"},
                                                 {"GENEVE_PORTS", "6081"},
                                                 {"GTP_PORTS", "[2123,2152,3386]"},
                                                 {"HTTP_PORTS", "80"},
                                                 {"MAIL_PORTS", "[110,143]"},
                                                 {"MODBUS_PORTS", "502"},
                                                 {"ORACLE_PORTS", "1521"},
                                                 {"SHELLCODE_PORTS", "!80"},
                                                 {"SIP_PORTS", "[5060,5061]"},
                                                 {"SSH_PORTS", "22"},
                                                 {"TEREDO_PORTS", "3544"},
                                                 {"VXLAN_PORTS", "4789"}};

  static uint16_t after(uint16_t port) { return port + 1; }
  static uint16_t before(uint16_t port) { return port - 1; }

  static void append(std::vector<PortRange>& ranges, std::string_view text) {
    const auto [low, high] = cut(text, ':');
    const bool is_range = text.find(':') != std::string_view::npos;
    const auto first = low.empty() ? kAll.first : parse_number<uint16_t>(low);
    const auto last = !is_range ? first : high.empty() ? kAll.last : parse_number<uint16_t>(high);
    if (!first || !last || *last < *first || text == ":") {
      reject(kReason, text, quote(text) + " is not a port or a range of ports",
             "ports run from 0 to 65535, and a range is written 1024:2048");
    }
    ranges.push_back({*first, *last});
  }
  static std::vector<PortRange> universe(const std::vector<PortRange>&) { return {kAll}; }
};

/// Sorts, and joins what overlaps or touches.
template <typename D, typename Range>
void normalise(std::vector<Range>& ranges) {
  const auto by_first = [](const Range& a, const Range& b) { return a.first < b.first; };
  if (!std::is_sorted(ranges.begin(), ranges.end(), by_first))
    std::sort(ranges.begin(), ranges.end(), by_first);
  size_t kept = 0;
  for (const Range& range : ranges) {
    if (kept > 0 &&
        (range.first <= ranges[kept - 1].last || range.first == D::after(ranges[kept - 1].last))) {
      ranges[kept - 1].last = std::max(ranges[kept - 1].last, range.last);
    } else {
      ranges[kept++] = range;
    }
  }
  ranges.resize(kept);
}

/// Both are normalised.
template <typename D, typename Range>
std::vector<Range> subtract(const std::vector<Range>& ranges, const std::vector<Range>& holes) {
  std::vector<Range> left;
  auto hole = holes.begin();
  for (Range range : ranges) {
    while (hole != holes.end() && hole->last < range.first) ++hole;
    bool is_used_up = false;
    for (; hole != holes.end() && hole->first <= range.last; ++hole) {
      if (range.first < hole->first) left.push_back({range.first, D::before(hole->first)});
      is_used_up = range.last <= hole->last;
      if (is_used_up) break;
      range.first = D::after(hole->last);
    }
    if (!is_used_up) left.push_back(range);
  }
  return left;
}

/// Adds `more`, and keeps a list that names one large variable many times from growing with each.
template <typename D, typename Range>
void merge_into(std::vector<Range>& ranges, const std::vector<Range>& more) {
  if (ranges.size() + more.size() > ranges.capacity()) {
    normalise<D>(ranges);
    ranges.reserve(2 * ranges.size() + more.size());
  }
  ranges.insert(ranges.end(), more.begin(), more.end());
}

}  // namespace

template <typename Set>
SetReader<Set>::SetReader(const Settings::Definitions& definitions) : definitions_(definitions) {
  for (const BuiltInVariable& built_in : Domain<Set>::kBuiltIn)
    definitions_.emplace(built_in.name, built_in.value);
  for (const auto& [name, value] : definitions) {
    try {
      variable("$" + name, 0);
    } catch (const Rejection& rejection) {
      throw Error(fmt::format("{}.{}: {}", Domain<Set>::kKey, printable(name), rejection.with_suggestion()));
    }
  }
}

template <typename Set>
auto SetReader<Set>::variable(std::string_view reference, int depth) -> const Terms& {
  const std::string_view name = reference.substr(1);
  if (const auto known = variables_.find(name); known != variables_.end()) return known->second;
  const auto definition = definitions_.find(name);
  if (definition == definitions_.end()) {
    std::vector<std::string_view> names;
    for (const auto& defined : definitions_) names.push_back(defined.first);
    const std::string_view nearest = nearest_spelling(name, names);
    reject(reason::kVariable, reference, quote(reference) + " is not defined",
           nearest.empty() ? fmt::format("set {}.{}", Domain<Set>::kKey, printable(name))
                           : did_you_mean("$" + std::string(nearest)));
  }
  if (std::find(expanding_.begin(), expanding_.end(), name) != expanding_.end()) {
    reject(Domain<Set>::kReason, reference, quote(reference) + " is defined by way of itself");
  }
  expanding_.push_back(definition->first);
  Terms terms;
  read_into(terms, definition->second, depth + 1);
  expanding_.pop_back();
  normalise<Domain<Set>>(terms.named);
  normalise<Domain<Set>>(terms.negated);
  return variables_.emplace(name, std::move(terms)).first->second;
}

template <typename Set>
void SetReader<Set>::read_into(Terms& terms, std::string_view text, int depth) {
  using D = Domain<Set>;
  if (depth > kMaxListDepth) {
    reject(D::kReason, text, fmt::format("lists and variables are nested more than {} deep", kMaxListDepth));
  }
  text = trim(text);
  if (text.empty()) reject(D::kReason, text, "the list is empty");
  while (!text.empty()) {
    std::string_view item = take_list_item(text);
    if (item.empty()) reject(D::kReason, item, "the list has an empty item");
    if (take_negation(item)) {
      Terms inner;
      read_into(inner, item, depth + 1);
      if (inner.names_any) {
        merge_into<D>(terms.negated, resolve(std::move(inner)));
      } else {
        merge_into<D>(terms.named, inner.negated);
        terms.names_any = true;
      }
    } else if (item.starts_with('[')) {
      if (!item.ends_with(']')) reject(D::kReason, item, "this '[' is never closed");
      read_into(terms, item.substr(1, item.size() - 2), depth + 1);
    } else if (item.starts_with('$')) {
      const Terms& inner = variable(item, depth);
      merge_into<D>(terms.named, inner.named);
      merge_into<D>(terms.negated, inner.negated);
      terms.names_any |= inner.names_any;
    } else {
      if (equals_nocase(item, "any")) {
        terms.named.push_back(D::kAll);
      } else {
        D::append(terms.named, item);
      }
      terms.names_any = true;
    }
  }
}

template <typename Set>
auto SetReader<Set>::resolve(Terms terms) -> Ranges {
  using D = Domain<Set>;
  if (!terms.names_any) terms.named = D::universe(terms.negated);
  normalise<D>(terms.named);
  if (terms.negated.empty()) return std::move(terms.named);
  normalise<D>(terms.negated);
  return subtract<D>(terms.named, terms.negated);
}

template <typename Set>
std::shared_ptr<const Set> SetReader<Set>::read(std::string_view text) {
  if (text == "any") return nullptr;
  if (const auto known = by_text_.find(text); known != by_text_.end()) return known->second;

  Terms terms;
  expanding_.clear();
  read_into(terms, text, 0);
  Ranges ranges = resolve(std::move(terms));
  constexpr auto kAll = Domain<Set>::kAll;
  std::shared_ptr<const Set> set;
  if (ranges.size() != 1 || ranges[0].first != kAll.first || ranges[0].last != kAll.last) {
    ranges.shrink_to_fit();
    set = std::make_shared<const Set>(Set{std::move(ranges)});
    const std::string_view content(reinterpret_cast<const char*>(set->ranges.data()),
                                   set->ranges.size() * sizeof kAll);
    set = by_content_.emplace(content, set).first->second;
  }
  // Long lists are block lists, which seldom recur.
  if (text.size() < 200) by_text_.emplace(text, set);
  return set;
}

template class SetReader<AddressSet>;
template class SetReader<PortSet>;

}  // namespace weir::rules
