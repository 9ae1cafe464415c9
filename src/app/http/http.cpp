#include "http/http.h"

#include "lines.h"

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
  // Servers skip empty lines before a request (RFC 9112, section 2.2).
  const size_t start = sample.text.find_first_not_of("\r\n");
  if (start == kNowhere) return Fit::maybe;
  return std::max(fit_request(sample.text.substr(start)), fit_response(sample.text));
}

}  // namespace

Fit fit_request(std::string_view text) {
  constexpr size_t kLongestMethod = 24;
  size_t size = 0;
  while (size < text.size() && (is_alpha(text[size]) || text[size] == '-' || text[size] == '_')) {
    if (++size > kLongestMethod) return Fit::no;
  }
  const std::string_view method = text.substr(0, size);
  const bool upper_case = std::none_of(method.begin(), method.end(), [](char c) { return c >= 'a'; });
  if (size == text.size()) {
    const auto starts = [&](std::string_view known) { return starts_with_nocase(known, method); };
    return upper_case || std::any_of(std::begin(kMethods), std::end(kMethods), starts) ? Fit::maybe : Fit::no;
  }
  if (size == 0 || (text[size] != ' ' && text[size] != '\t')) return Fit::no;
  for (const std::string_view known : kMethods) {
    if (equals_nocase(method, known)) return Fit::client;
  }
  // Any other method must be borne out by the end of its line.
  if (!upper_case) return Fit::no;
  const std::string_view line = take_line(text);
  if (!line.ends_with('\n')) return Fit::maybe;
  const std::string_view whole = without_line_end(line);
  return whole.ends_with(" HTTP/1.1") || whole.ends_with(" HTTP/1.0") ? Fit::client : Fit::no;
}

Fit fit_response(std::string_view text) {
  constexpr std::string_view kVersions[] = {"HTTP/1.1", "HTTP/1.0", "HTTP/0.9"};
  return fit_any_nocase(text, kVersions, Fit::server);
}

Dissector dissector() { return {{"http", kFields, kAnomalies}, Transports::tcp, probe, start}; }

}  // namespace weir::app::http
