#pragma once

#include "dissector.h"
#include "files/files.h"

namespace weir::app::http {

Dissector dissector();
std::unique_ptr<Parser> start(Session& session);

/// Whether `text` starts with a request line, or with a status line.
Fit fit_request(std::string_view text);
Fit fit_response(std::string_view text);

enum HttpStage : Stage { kLine = 1, kHeaders };

enum FieldIndex : size_t {
  kMethod = kFileFieldCount,
  kUri,
  kRawUri,
  kRequestLine,
  kHost,
  kRawHost,
  kUserAgent,
  kAccept,
  kAcceptEncoding,
  kAcceptLanguage,
  kReferer,
  kRequestHeader,
  kRequestBody,
  kStatusCode,
  kStatusMessage,
  kResponseLine,
  kServer,
  kLocation,
  kResponseHeader,
  kProtocol,
  kStart,
  kHeader,
  kRawHeader,
  kHeaderNames,
  kCookie,
  kConnection,
  kContentType,
  kContentLength,
  kFieldCount
};

}  // namespace weir::app::http
