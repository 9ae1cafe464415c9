#pragma once

#include <map>
#include <string>

namespace weir::web {

struct Request {
  std::string method = "GET";
  std::string path;
  std::map<std::string, std::string, std::less<>> parameters;
  // Headers.
  std::string host;
  std::string authorization;
  std::string fetch_site;
};

struct Response {
  int status = 200;
  std::string body;
  std::string content_type = "application/json";
};

/// {"error": message}
Response failure(int status, std::string_view message);

}  // namespace weir::web
