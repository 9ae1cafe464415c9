#include "http/uri.h"

#include <algorithm>

#include "lines.h"
#include "weir/base/address.h"

namespace weir::app::http {
namespace {

bool is_host_name(std::string_view host) {
  if (host.starts_with('[')) return host.ends_with(']') && Address::parse(host.substr(1, host.size() - 2));
  if (host.empty() || host.size() > 255) return false;
  while (!host.empty()) {
    const std::string_view label = take_until(host, '.');
    const auto is_allowed = [](char c) { return is_alpha(c) || is_digit(c) || c == '-' || c == '_'; };
    if (label.empty() || label.size() > 63 || !std::all_of(label.begin(), label.end(), is_allowed))
      return false;
  }
  return true;
}

/// The byte that Windows makes of a wide character, which is how one is smuggled past a filter.
char best_fit(uint32_t code) {
  // Latin Extended-A without its accents.
  constexpr std::string_view kLatin =
      "AaAaAaCcCcCcCcDd?dEeEeEeEeEeGgGgGgGgHhHhIiIiIiIiIi??JjKk?LlLlLl??LlNnNnNn???OoOoOo??RrRrRrSsSsSs??"
      "TtTtTt"
      "UuUuUuUuUuUuWwYy?ZzZz???";
  static_assert(kLatin.size() == 0x80);
  if (code < 0x100) return static_cast<char>(code);
  if (code < 0x180) return kLatin[code - 0x100];
  if (code >= 0xff01 && code <= 0xff5e) return static_cast<char>(code - 0xff00 + ' ');
  if (code >= 0x2000 && code <= 0x2006) return ' ';
  switch (code) {
    case 0x2044:
    case 0x2215: return '/';
    case 0x2216: return '\\';
    case 0x2010:
    case 0x2011:
    case 0x2212: return '-';
    case 0x02b9:
    case 0x02bc:
    case 0x02c8:
    case 0x2032: return '\'';
    case 0x02ba:
    case 0x030e: return '"';
    case 0x2329:
    case 0x3008: return '<';
    case 0x232a:
    case 0x3009: return '>';
    case 0x037e: return ';';
    case 0x0589:
    case 0x2236: return ':';
    case 0x066a: return '%';
    case 0x2217: return '*';
    case 0x2223:
    case 0x2758: return '|';
    case 0x3000: return ' ';
    default: return '?';
  }
}

/// Replaces each UTF-8 sequence, overlong ones too, by its best fit, and what is ill-formed by '?'.
void narrow(std::string& text, size_t from) {
  size_t kept = from;
  for (size_t at = from; at < text.size();) {
    const auto lead = static_cast<uint8_t>(text[at++]);
    const int length = std::countl_one(lead);
    if (length == 0 || length == 1 || length > 4) {
      text[kept++] = length == 0 ? static_cast<char>(lead) : '?';
      continue;
    }
    uint32_t code = lead & (0x7fU >> length);
    int seen = 1;
    for (; seen < length && at < text.size() && (text[at] & 0xc0) == 0x80; ++seen)
      code = code << 6 | (text[at++] & 0x3f);
    if (seen == length || at < text.size()) text[kept++] = seen == length ? best_fit(code) : '?';
  }
  text.resize(kept);
}

/// RFC 3986, section 5.2.4, except that a last dot segment takes the slash before it along, as in libhtp.
void resolve_segments(std::string& text, size_t from) {
  const std::string path = text.substr(from);
  text.resize(from);
  std::string_view rest = path;
  for (bool first = true, rooted = false, after_dots = false;; first = false) {
    const bool last = rest.find('/') == kNowhere;
    const std::string_view segment = take_until(rest, '/');
    rooted |= first && segment.empty() && !last;
    if (segment == "..") {
      const size_t slash = text.rfind('/');
      text.resize(slash == kNowhere || slash < from ? from : slash);
    } else if (segment.empty() ? last && !first && !after_dots : segment != ".") {
      if (rooted || text.size() > from) text += '/';
      text += segment;
    }
    if (!segment.empty()) after_dots = segment == "." || segment == "..";
    if (last) return;
  }
}

}  // namespace

Authority Authority::parse(std::string_view text) {
  Authority authority;
  const size_t bracket = text.starts_with('[') ? text.find(']') : kNowhere;
  authority.host = trim(take_front(text, bracket != kNowhere ? bracket + 1 : text.find(':')));
  if (text.starts_with(':')) authority.port = parse_number<uint16_t>(trim(text.substr(1)));
  if (authority.port == 0) authority.port.reset();
  authority.is_valid = is_host_name(authority.host) && (text.empty() || authority.port);
  return authority;
}

Target Target::parse(std::string_view text) {
  Target target;
  const size_t colon = text.starts_with('/') ? kNowhere : text.find_first_of(":/?#");
  if (colon != kNowhere && text.substr(colon).starts_with("://")) {
    text.remove_prefix(colon + 3);
    target.authority = take_front(text, text.find_first_of("/?#"));
    if (const size_t at = target.authority.rfind('@'); at != kNowhere) target.authority.remove_prefix(at + 1);
  }
  std::string_view before_fragment = take_front(text, text.find('#'));
  target.path = take_front(before_fragment, before_fragment.find('?'));
  // RFC 9110, section 4.2.3.
  if (target.path.empty() && !target.authority.empty()) target.path = "/";
  target.query = before_fragment;
  target.fragment = text;
  return target;
}

void append_decoded(std::string& out, std::string_view text) {
  const auto hex_at = [&](size_t at, size_t digits) {
    return text.size() >= at + digits ? parse_number<uint16_t>(text.substr(at, digits), 16) : std::nullopt;
  };
  for (;;) {
    out += take_front(text, text.find('%'));
    if (text.empty()) return;
    const bool wide = text.size() > 1 && ascii_lower(text[1]) == 'u';
    const auto code = wide ? hex_at(2, 4) : hex_at(1, 2);
    out += code ? best_fit(*code) : '%';
    text.remove_prefix(!code ? 1 : wide ? 6 : 3);
  }
}

void append_normal_path(std::string& out, std::string_view path) {
  const size_t from = out.size();
  append_decoded(out, path);
  if (std::any_of(out.begin() + from, out.end(), [](char c) { return (c & 0x80) != 0; })) narrow(out, from);
  bool has_odd_segment = false;
  char previous = 0;
  for (size_t at = from; at < out.size(); previous = out[at++]) {
    if (out[at] == '\\') out[at] = '/';
    has_odd_segment |=
        (out[at] == '.' && (previous == '/' || at == from)) || (out[at] == '/' && previous == '/');
  }
  if (has_odd_segment) resolve_segments(out, from);
}

}  // namespace weir::app::http
