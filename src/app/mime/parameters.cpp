#include "mime/parameters.h"

#include "lines.h"
#include "mime/transfer_decoder.h"

namespace weir::app::mime {
namespace {

/// Removes a parameter's value from the start of `text`, through the semicolon after it.
std::string take_value(std::string_view& text) {
  text = trim(text);
  if (!text.starts_with('"')) return std::string(trim(take_until(text, ';')));
  std::string value;
  size_t at = 1;
  for (; at < text.size() && text[at] != '"'; ++at) {
    // Browsers send Windows paths without escaping them, so a backslash quotes only a quote.
    if (text.substr(at).starts_with("\\\"")) ++at;
    value += text[at];
  }
  take_front(text, at);
  take_until(text, ';');
  return value;
}

void append_percent_decoded(std::string& out, std::string_view text) {
  for (size_t at = 0; at < text.size(); ++at) {
    const auto byte = text[at] == '%' && at + 2 < text.size()
                          ? parse_number<uint8_t>(text.substr(at + 1, 2), 16)
                          : std::nullopt;
    out += byte ? static_cast<char>(*byte) : text[at];
    if (byte) at += 2;
  }
}

}  // namespace

std::optional<std::string> parameter(std::string_view value, std::string_view name) {
  std::optional<std::string> plain;
  std::optional<std::string> extended;
  while (!value.empty()) {
    const std::string_view key = trim(take_front(value, value.find_first_of("=;")));
    if (take_front(value, 1) != "=") continue;
    std::string text = take_value(value);
    if (!starts_with_nocase(key, name)) continue;
    const std::string_view suffix = key.substr(name.size());
    if (suffix.empty() && !plain)
      plain = std::move(text);
    else if (suffix.starts_with('*')) {
      std::string_view piece = text;
      if (!extended) {
        extended.emplace();
        // The first piece starts with charset'language'.
        const size_t first = suffix.ends_with('*') ? piece.find('\'') : kNowhere;
        const size_t second = first == kNowhere ? first : piece.find('\'', first + 1);
        if (second != kNowhere) piece.remove_prefix(second + 1);
      }
      if (suffix.ends_with('*')) {
        append_percent_decoded(*extended, piece);
      } else {
        extended->append(piece);
      }
    }
  }
  return extended ? extended : plain;
}

std::string decode_words(std::string_view text) {
  std::string out;
  bool after_word = false;
  for (size_t start = text.find("=?"); start != kNowhere; start = text.find("=?")) {
    std::string_view word = text.substr(start + 2);
    take_until(word, '?');
    const std::string_view encoding = take_until(word, '?');
    const bool base64 = equals_nocase(encoding, "b");
    const size_t end = word.find("?=");
    if (end == kNowhere || (!base64 && !equals_nocase(encoding, "q"))) break;
    if (const std::string_view before = text.substr(0, start); !after_word || !trim(before).empty())
      out += before;
    std::string coded(word.substr(0, end));
    for (char& c : coded) c = c == '_' && !base64 ? ' ' : c;
    TransferDecoder(base64 ? "base64" : "quoted-printable").decode(coded, out);
    text = word.substr(end + 2);
    after_word = true;
  }
  return out.append(text);
}

}  // namespace weir::app::mime
