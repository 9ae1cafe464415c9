#include <fmt/core.h>

#include <algorithm>

#include "filter_tokens.h"
#include "weir/archive/filter.h"
#include "weir/base/text.h"

namespace weir::archive {
namespace {

constexpr unsigned kDeepestFilter = 64;
constexpr size_t kMostFilterTerms = 10'000;

/// The qualifier before a term.
enum class End : uint8_t { unsaid, source, destination, either, both, in, out, next_hop, router };

struct NumberTerm {
  std::string_view word;
  Field field;
  uint64_t most;
  std::optional<Field> far_field;  ///< at the destination or the output
};

constexpr NumberTerm kNumberTerms[] = {{"port", Field::source_port, 0xffff, Field::destination_port},
                                       {"as", Field::source_as, 0xffffffff, Field::destination_as},
                                       {"mask", Field::source_mask, 128, Field::destination_mask},
                                       {"if", Field::input_interface, 0xffffffff, Field::output_interface},
                                       {"vlan", Field::vlan, 0xffff},
                                       {"tos", Field::tos, 0xff},
                                       {"packets", Field::packets, kLargestNumber},
                                       {"bytes", Field::bytes, kLargestNumber},
                                       {"duration", Field::duration, kLargestNumber},
                                       {"pps", Field::packets_per_second, kLargestNumber},
                                       {"bps", Field::bits_per_second, kLargestNumber},
                                       {"bpp", Field::bytes_per_packet, kLargestNumber},
                                       {"icmp-type", Field::icmp_type, 0xff},
                                       {"icmp-code", Field::icmp_code, 0xff},
                                       {"flowid", Field::flow_id, kLargestNumber},
                                       {"sid", Field::sid, 0xffffffff},
                                       {"severity", Field::severity, 0xff}};

constexpr std::string_view kOtherWords[] = {"host", "ip",   "net",  "proto", "flags", "src",   "dst",
                                            "any",  "ipv4", "ipv6", "not",   "next",  "router"};

/// nfdump's words for things that a record here does not have.
constexpr std::string_view kWordsNotStored[] = {
    "app",     "asa",   "bgpnext", "client",  "count",  "dir",       "egress", "engine-id",   "engine-type",
    "flowdir", "flows", "fwdstat", "geo",     "ident",  "ingress",   "mac",    "flowlabel",   "mpls",
    "nat",     "nip",   "nport",   "payload", "pblock", "nfversion", "prev",   "observation", "previous",
    "server",  "sysid", "tun",     "tunip",   "xip",    "xnet",      "xport"};

/// Decimal with k, m, g or t for powers of 1,000, or hexadecimal.
std::optional<uint64_t> scaled_number(std::string_view word) {
  if (starts_with_nocase(word, "0x")) return parse_number<uint64_t>(word.substr(2), 16);
  const size_t power = word.empty() ? 0 : std::string_view("kmgt").find(ascii_lower(word.back())) + 1;
  auto number = parse_number<uint64_t>(word.substr(0, word.size() - (power != 0)));
  for (size_t i = 0; number && i < power; ++i) {
    if (__builtin_mul_overflow(*number, 1000, &*number)) return std::nullopt;
  }
  return number;
}

/// nfdump lets a network leave out the zeros at its end: 10.4/16.
std::string with_four_octets(std::string_view word) {
  std::string address(word);
  if (word.find(':') != std::string_view::npos) return address;
  for (auto dots = std::count(word.begin(), word.end(), '.'); dots < 3; ++dots) address += ".0";
  return address;
}

Filter both_of(Filter first, Filter second) { return Filter::all_of({std::move(first), std::move(second)}); }

class FilterParser {
 public:
  explicit FilterParser(std::string_view text) : tokens_(text) {}

  Filter parse() {
    if (tokens_.peek().empty()) return {};
    Filter filter = alternatives(0);
    if (!tokens_.peek().empty()) tokens_.expected("'and' or 'or'");
    return filter;
  }

 private:
  Filter alternatives(unsigned depth) {
    std::vector<Filter> children;
    do {
      children.push_back(conjunction(depth));
    } while (tokens_.accept({"or", "||"}));
    return Filter::any_of(std::move(children));
  }

  Filter conjunction(unsigned depth) {
    std::vector<Filter> children;
    do {
      children.push_back(operand(depth));
    } while (tokens_.accept({"and", "&&"}));
    return Filter::all_of(std::move(children));
  }

  Filter operand(unsigned depth) {
    if (depth > kDeepestFilter) {
      tokens_.fail(tokens_.peek(), fmt::format("the filter nests more than {} deep", kDeepestFilter));
    }
    if (tokens_.accept({"not", "!"})) {
      negated_ = !negated_;
      Filter inner = operand(depth + 1);
      negated_ = !negated_;
      return Filter::negation(std::move(inner));
    }
    if (!tokens_.accept({"("})) return term();
    Filter inner = alternatives(depth + 1);
    if (!tokens_.accept({")"})) tokens_.expected("'and', 'or' or ')'");
    return inner;
  }

  Filter term() {
    if (++terms_ > kMostFilterTerms) {
      tokens_.fail(tokens_.peek(), fmt::format("the filter has more than {} terms; use a list: ip in [ ... ]",
                                               kMostFilterTerms));
    }
    if (tokens_.accept({"any"})) return {};
    if (tokens_.accept({"ipv4", "inet"})) return ipv4();
    if (tokens_.accept({"ipv6", "inet6"})) return Filter::negation(ipv4());
    if (tokens_.accept({"proto"})) return protocol();
    if (tokens_.accept({"flags"})) return both_of(Filter::equals(Field::protocol, ip::kTcp), flags());

    const std::string_view first_word = tokens_.peek();
    const End end = qualifier();
    if (tokens_.accept({"host", "ip"})) return address_term(first_word, end, false);
    if (tokens_.accept({"net"})) return address_term(first_word, end, true);
    for (const NumberTerm& known : kNumberTerms) {
      if (tokens_.accept({known.word})) return number_term(first_word, end, known);
    }
    unknown_term();
  }

  End qualifier() {
    if (tokens_.accept({"in"})) return End::in;
    if (tokens_.accept({"out"})) return End::out;
    if (tokens_.accept({"next"})) return End::next_hop;
    if (tokens_.accept({"router"})) return End::router;
    const bool source = tokens_.accept({"src"});
    if (!source && !tokens_.accept({"dst"})) return End::unsaid;
    const bool both = tokens_.accept({"and", "&&"});
    if (!both && !tokens_.accept({"or", "||"})) return source ? End::source : End::destination;
    if (!tokens_.accept({source ? "dst" : "src"})) tokens_.expected(source ? "'dst'" : "'src'");
    return both ? End::both : End::either;
  }

  [[noreturn]] void unknown_term() const {
    const std::string_view word = tokens_.peek();
    const std::string lower = to_lower(word);
    if (std::find(std::begin(kWordsNotStored), std::end(kWordsNotStored), lower) !=
        std::end(kWordsNotStored)) {
      tokens_.fail(word, fmt::format("the archive does not store nfdump's '{}'", word));
    }
    if (Address::parse(word)) tokens_.fail(word, fmt::format("write 'host {}'", word));
    if (word.empty() || !is_alpha(word[0]))
      tokens_.expected("a term such as 'host 10.0.0.1' or 'dst port 80'");
    if (ip::parse_protocol(word)) tokens_.fail(word, fmt::format("write 'proto {}'", word));
    std::vector<std::string_view> words(std::begin(kOtherWords), std::end(kOtherWords));
    for (const NumberTerm& known : kNumberTerms) words.push_back(known.word);
    const std::string_view nearest = nearest_spelling(lower, words);
    if (nearest.empty() || nearest == lower) tokens_.expected("a word such as 'host', 'net' or 'port'");
    tokens_.fail(word, fmt::format("unknown word '{}'; did you mean '{}'?", word, nearest));
  }

  static Filter ipv4() {
    return Filter::address_in(Field::source, {AddressRange::prefix(Address::v4(0), 0)});
  }

  /// Applies `near`, a test of the source's field, to the ends that the qualifier names.
  static Filter at_ends(End end, Filter near, Field far_field) {
    if (end == End::source || end == End::in) return near;
    Filter far = near;
    far.field = far_field;
    if (end == End::destination || end == End::out) return far;
    if (end == End::both) return both_of(std::move(near), std::move(far));
    return Filter::any_of({std::move(near), std::move(far)});
  }

  Filter address_term(std::string_view first_word, End end, bool network) {
    if (end == End::in || end == End::out) tokens_.fail(first_word, "an address is at 'src' or 'dst'");
    std::vector<AddressRange> ranges;
    if (!list([&] { ranges.push_back(address_range(false)); })) ranges.push_back(address_range(network));
    if (end == End::next_hop) return Filter::address_in(Field::next_hop, std::move(ranges));
    if (end == End::router) return Filter::address_in(Field::exporter, std::move(ranges));
    return at_ends(end, Filter::address_in(Field::source, std::move(ranges)), Field::destination);
  }

  AddressRange address_range(bool network) {
    const FilterTokens start = tokens_;
    const std::string_view word = tokens_.take();
    if (!tokens_.accept({"/"}) && !network) {
      if (const auto range = AddressRange::parse(word)) return *range;
      start.expected("an IP address");
    }
    const std::string address = with_four_octets(word);
    if (!Address::parse(address)) start.expected("a network such as 10.4.0.0/16");
    const auto range = AddressRange::parse(fmt::format("{}/{}", address, tokens_.peek()));
    if (!range) tokens_.expected(Address::parse(address)->is_v4() ? "/0 to /32, or a netmask" : "/0 to /128");
    tokens_.take();
    return *range;
  }

  Filter number_term(std::string_view first_word, End end, const NumberTerm& known) {
    const Field field = known.field;
    const bool fits =
        end == End::unsaid ||
        (field == Field::input_interface ? end == End::in || end == End::out
         : known.far_field               ? end <= End::both
         : end == End::in                ? field == Field::packets || field == Field::bytes
                          : end == End::source && (field == Field::vlan || field == Field::tos));
    if (!fits) {
      tokens_.fail(first_word, fmt::format("the archive has no '{} {}'", first_word, known.word));
    }
    Filter filter = Filter::number_in(field, number_ranges(known.most));
    if (known.far_field) return at_ends(end, std::move(filter), *known.far_field);
    if (field != Field::icmp_type && field != Field::icmp_code) return filter;
    return both_of(Filter::number_in(Field::protocol, {{ip::kIcmp, ip::kIcmp}, {ip::kIcmpV6, ip::kIcmpV6}}),
                   std::move(filter));
  }

  std::vector<NumberRange> number_ranges(uint64_t most) {
    std::vector<NumberRange> ranges;
    const auto add_one = [&] {
      const uint64_t value = number(most);
      ranges.push_back({value, value});
    };
    const auto add_below = [&](uint64_t value) {
      if (value > 0) ranges.push_back({0, value - 1});
    };
    const auto add_above = [&](uint64_t value) {
      if (value < most) ranges.push_back({value + 1, most});
    };
    if (tokens_.accept({"<", "lt"})) {
      add_below(number(most));
    } else if (tokens_.accept({">", "gt"})) {
      add_above(number(most));
    } else if (tokens_.accept({"<=", "le"})) {
      ranges.push_back({0, number(most)});
    } else if (tokens_.accept({">=", "ge"})) {
      ranges.push_back({number(most), most});
    } else if (tokens_.accept({"!="})) {
      const uint64_t value = number(most);
      add_below(value);
      add_above(value);
    } else if (tokens_.accept({"=", "==", "eq"}) || !list(add_one)) {
      add_one();
    }
    return ranges;
  }

  uint64_t number(uint64_t most) {
    const auto value = scaled_number(tokens_.peek());
    if (!value || *value > most) {
      tokens_.expected(most == kLargestNumber ? "a whole number"
                                              : fmt::format("a number from 0 to {}", most));
    }
    tokens_.take();
    return *value;
  }

  /// Reads `in [ item item, ... ]`, if that is next.
  bool list(FunctionRef<void()> item) {
    if (!tokens_.accept({"in"})) return false;
    if (!tokens_.accept({"["})) tokens_.expected("'['");
    while (!tokens_.accept({"]"})) {
      if (tokens_.peek().empty()) tokens_.expected("']'");
      item();
      tokens_.accept({","});
    }
    return true;
  }

  Filter protocol() {
    std::vector<NumberRange> ranges;
    const auto add_one = [&] {
      const auto named = ip::parse_protocol(tokens_.peek());
      if (!named) tokens_.expected("a protocol's name, or a number from 0 to 255");
      tokens_.take();
      ranges.push_back({*named, *named});
    };
    if (!list(add_one)) add_one();
    return Filter::number_in(Field::protocol, std::move(ranges));
  }

  Filter flags() {
    const std::string_view word = tokens_.peek();
    const std::string letters = to_lower(word);
    if (word.empty()) tokens_.expected("flags such as SA");
    if (!is_alpha(word[0]) || letters == "in" || letters == "eq" || letters == "lt" || letters == "gt" ||
        letters == "le" || letters == "ge") {
      return Filter::number_in(Field::tcp_flags, number_ranges(0xff));
    }
    uint64_t mask = 0;
    for (size_t i = 0; i < letters.size(); ++i) {
      const size_t bit = std::string_view("fsrpauecx").find(letters[i]);
      if (bit == std::string_view::npos)
        tokens_.fail(word.substr(i, 1), "a flag is one of F S R P A U E C X");
      mask |= letters[i] == 'x' ? 63 : 1U << bit;
    }
    tokens_.take();
    if (!negated_) return {Filter::Kind::bits, Field::tcp_flags, mask};
    // In nfdump `not flags AFR` says that none of them is set, and not merely that one is missing.
    std::vector<Filter> any_flag;
    for (; mask != 0; mask &= mask - 1)
      any_flag.push_back({Filter::Kind::bits, Field::tcp_flags, mask & -mask});
    return Filter::any_of(std::move(any_flag));
  }

  FilterTokens tokens_;
  bool negated_ = false;  ///< under an odd number of `not`
  size_t terms_ = 0;
};

}  // namespace

Filter parse_filter(std::string_view text) { return FilterParser(text).parse(); }

}  // namespace weir::archive
