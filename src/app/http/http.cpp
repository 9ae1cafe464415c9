#include "http/http.h"

#include "http/head.h"

namespace weir::app::http {
namespace {

constexpr std::array<Field, kFieldCount> kFields{
    body_field("file.data", kHeaders, kHeaders),
    text_field("file.name", kComplete, kHeaders),
    number_field("file.size", kComplete, kComplete),
    text_field("file.md5", kComplete, kComplete),
    text_field("file.sha1", kComplete, kComplete),
    text_field("file.sha256", kComplete, kComplete),
    text_field("http.method", kLine, kNever),
    text_field("http.uri", kLine, kNever),
    text_field("http.uri.raw", kLine, kNever),
    text_field("http.request_line", kLine, kNever),
    text_field("http.host", kHeaders, kNever),
    text_field("http.host.raw", kHeaders, kNever),
    text_field("http.user_agent", kHeaders, kNever),
    text_field("http.accept", kHeaders, kNever),
    text_field("http.accept_enc", kHeaders, kNever),
    text_field("http.accept_lang", kHeaders, kNever),
    text_field("http.referer", kHeaders, kNever),
    text_field("http.request_header", kHeaders, kNever),
    body_field("http.request_body", kHeaders, kNever),
    text_field("http.stat_code", kNever, kLine),
    text_field("http.stat_msg", kNever, kLine),
    text_field("http.response_line", kNever, kLine),
    text_field("http.server", kNever, kHeaders),
    text_field("http.location", kNever, kHeaders),
    text_field("http.response_header", kNever, kHeaders),
    text_field("http.protocol", kLine, kLine),
    text_field("http.start", kHeaders, kHeaders),
    text_field("http.header", kHeaders, kHeaders),
    text_field("http.header.raw", kHeaders, kHeaders),
    text_field("http.header_names", kHeaders, kHeaders),
    text_field("http.cookie", kHeaders, kHeaders),
    text_field("http.connection", kHeaders, kHeaders),
    text_field("http.content_type", kHeaders, kHeaders),
    text_field("http.content_len", kHeaders, kHeaders),
};

constexpr std::string_view kAnomalies[] = {
    "100_continue_already_seen",
    "abnormal_ce_header",
    "compression_bomb",
    "content_length_extra_data_end",
    "content_length_extra_data_start",
    "double_encoded_uri",
    "duplicate_content_length_field_in_request",
    "duplicate_content_length_field_in_response",
    "gzip_decompression_failed",
    "host_header_ambiguous",
    "invalid_content_length_field_in_request",
    "invalid_content_length_field_in_response",
    "invalid_gap",
    "invalid_request_chunk_len",
    "invalid_request_field_folding",
    "invalid_response_chunk_len",
    "invalid_response_field_folding",
    "invalid_transfer_encoding_value_in_request",
    "method_delim_non_compliant",
    "missing_host_header",
    "multipart_generic_error",
    "multipart_invalid_header",
    "request_auth_unrecognized",
    "request_body_unexpected",
    "request_chunk_extension",
    "request_chunked_with_length",
    "request_field_missing_colon",
    "request_field_too_long",
    "request_header_host_invalid",
    "request_header_invalid",
    "request_header_repetition",
    "request_invalid_empty_name",
    "request_invalid_lws_after_name",
    "request_line_incomplete",
    "request_line_invalid",
    "request_line_leading_whitespace",
    "request_line_missing_protocol",
    "request_too_many_headers",
    "request_uri_host_invalid",
    "response_abnormal_transfer_encoding",
    "response_body_unexpected",
    "response_chunk_extension",
    "response_chunked_old_proto",
    "response_field_missing_colon",
    "response_field_too_long",
    "response_header_name_not_token",
    "response_header_repetition",
    "response_invalid_empty_name",
    "response_invalid_lws_after_name",
    "response_invalid_protocol",
    "response_invalid_status",
    "response_too_many_headers",
    "too_many_encoding_layers",
    "too_many_transactions",
    "unable_to_match_response_to_request",
    "uri_delim_non_compliant",
};

constexpr std::string_view kMethods[] = {"GET",
                                         "POST",
                                         "HEAD",
                                         "PUT",
                                         "CONNECT",
                                         "OPTIONS",
                                         "DELETE",
                                         "TRACE",
                                         "PATCH",
                                         "PROPFIND",
                                         "PROPPATCH",
                                         "MKCOL",
                                         "COPY",
                                         "MOVE",
                                         "LOCK",
                                         "UNLOCK",
                                         "CHECKOUT",
                                         "UNCHECKOUT",
                                         "CHECKIN",
                                         "UPDATE",
                                         "LABEL",
                                         "REPORT",
                                         "MKWORKSPACE",
                                         "MKACTIVITY",
                                         "MERGE",
                                         "INVALID",
                                         "VERSION-CONTROL",
                                         "BASELINE-CONTROL"};

Fit probe(const Sample& sample) {
  // Servers skip empty lines and white space before a request (RFC 9112, sections 2.2 and 3).
  const size_t start = sample.text.find_first_not_of("\r\n \t\v\f");
  if (start == kNowhere) return Fit::maybe;
  const std::string_view text = sample.text.substr(start);
  Fit request = fit_request(text);
  // A method that is not spelled like a name is left for the server's answer to bear out.
  const auto is_of_a_name = [](char c) {
    return is_alpha(c) || is_digit(c) || c == '-' || c == '_' || c == '.';
  };
  if (request != Fit::no && !std::all_of(text.begin(), text.begin() + token_size(text), is_of_a_name))
    request = Fit::no;
  return std::max(request, fit_response(sample.text));
}

}  // namespace

Fit fit_request(std::string_view text) {
  constexpr size_t kLongestMethod = 64;
  const std::string_view method = text.substr(0, token_size(text.substr(0, kLongestMethod + 1)));
  if (method.size() > kLongestMethod) return Fit::no;
  const bool is_usual = std::all_of(method.begin(), method.end(),
                                    [](char c) { return (c >= 'A' && c <= 'Z') || c == '-' || c == '_'; });
  if (method.size() == text.size()) {
    const auto starts = [&](std::string_view known) { return starts_with_nocase(known, method); };
    return is_usual || std::any_of(std::begin(kMethods), std::end(kMethods), starts) ? Fit::maybe : Fit::no;
  }
  if (method.empty() || !is_space(text[method.size()]) || text[method.size()] == '\n') return Fit::no;
  // A word alone on its line is no request.
  if (text.substr(method.size()).starts_with("\r\n")) return Fit::no;
  for (const std::string_view known : kMethods) {
    if (equals_nocase(method, known)) return text.substr(method.size()) == "\r" ? Fit::maybe : Fit::client;
  }
  // Any token is a method (RFC 9112, section 3.1), but it must be borne out by the end of its line.
  const std::string_view line = take_line(text);
  const std::string_view rest = trim(line.substr(method.size()));
  if (!line.ends_with('\n')) return is_usual || rest.starts_with('/') ? Fit::maybe : Fit::no;
  const size_t last_space = rest.find_last_of(" \t\r\v\f");
  const std::string_view version = rest.substr(last_space == kNowhere ? rest.size() : last_space + 1);
  return is_version(version) && version[5] < '2' ? Fit::client : Fit::no;
}

Fit fit_response(std::string_view text) {
  constexpr std::string_view kVersions[] = {"HTTP/1.1", "HTTP/1.0", "HTTP/0.9"};
  return fit_any_nocase(text, kVersions, Fit::server);
}

Dissector dissector() { return {{"http", kFields, kAnomalies}, Transports::tcp, probe, start}; }

}  // namespace weir::app::http
