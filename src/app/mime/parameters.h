#pragma once

#include <optional>
#include <string>

namespace weir::app::mime {

/// A parameter of a header value such as `attachment; filename="a.exe"`, without its quoting. The extended
/// and continued forms of RFC 2231 are decoded, and win over the plain one.
std::optional<std::string> parameter(std::string_view value, std::string_view name);

/// `text` with its encoded words (RFC 2047) decoded, each in the character set that it was written in.
std::string decode_words(std::string_view text);

}  // namespace weir::app::mime
