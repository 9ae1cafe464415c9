#include "weir/web/server.h"

#include <httplib.h>
#include <sys/resource.h>

#include "api.h"
#include "assets.h"
#include "guard.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::web {
namespace {

constexpr size_t kConnectionThreads = 8;

constexpr const char* kContentSecurityPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri "
    "'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

Response asset_response(std::string_view path) {
  constexpr std::pair<std::string_view, const char*> kTypes[] = {{".html", "text/html; charset=utf-8"},
                                                                 {".js", "text/javascript; charset=utf-8"},
                                                                 {".css", "text/css; charset=utf-8"},
                                                                 {".svg", "image/svg+xml"},
                                                                 {".jpg", "image/jpeg"},
                                                                 {".tab", "text/plain; charset=utf-8"}};
  const std::string_view name = path.size() <= 1 ? "index.html" : path.substr(1);
  const std::string_view content = find_asset(name);
  for (const auto& [ending, type] : kTypes) {
    if (!content.empty() && name.ends_with(ending)) return {200, std::string(content), type};
  }
  return failure(404, "no such file");
}

Endpoint listen_endpoint(const std::string& text) {
  const auto endpoint = Endpoint::parse(text);
  if (!endpoint)
    throw UsageError("the console's address '" + printable(text) +
                     "' is not ADDR:PORT, such as 127.0.0.1:9918");
  return *endpoint;
}

void send_response(Response answer, httplib::Response& response) {
  response.status = answer.status;
  response.headers = {{"Content-Security-Policy", kContentSecurityPolicy},
                      {"X-Content-Type-Options", "nosniff"},
                      {"Referrer-Policy", "no-referrer"},
                      {"Cross-Origin-Resource-Policy", "same-origin"},
                      {"Cache-Control", "no-store"}};
  if (answer.status == 401) response.set_header("WWW-Authenticate", "Bearer");
  if (answer.status == 405) response.set_header("Allow", "GET, HEAD");
  // A plain body would be compressed with Brotli's slowest setting, which takes longer than any query.
  const size_t size = answer.body.size();
  response.set_content_provider(
      size, answer.content_type,
      [body = std::move(answer.body)](size_t offset, size_t length, httplib::DataSink& sink) {
        return offset <= body.size() && length <= body.size() - offset && sink.write(&body[offset], length);
      });
}

}  // namespace

class Server::Listener {
 public:
  Listener(const Settings& settings, const std::string& archive_directory, StatusSource status)
      : endpoint(listen_endpoint(settings.listen)),
        guard_(settings, endpoint.address),
        api_(settings, archive_directory, std::move(status)) {
    server_.new_task_queue = [] { return new httplib::ThreadPool(kConnectionThreads); };
    // An idle connection would hold a thread.
    server_.set_keep_alive_max_count(1).set_keep_alive_timeout(1).set_read_timeout(2).set_write_timeout(5);
    server_.set_payload_max_length(0).set_tcp_nodelay(true);
    // The default, SO_REUSEPORT, would let two consoles share the port unnoticed.
    server_.set_socket_options([](int socket) {
      const int reuse = 1;
      ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &reuse, sizeof reuse);
    });
    server_.set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
      // Ranges are not served: the library would repeat the body for each of any number of them.
      const_cast<httplib::Request&>(request).ranges.clear();
      send_response(answer(request), response);
      return httplib::Server::HandlerResponse::Handled;
    });
    const std::string address = endpoint.address.to_string();
    const int port = endpoint.port == 0 ? server_.bind_to_any_port(address)
                                        : (server_.bind_to_port(address, endpoint.port) ? endpoint.port : -1);
    if (port < 0) throw_errno("cannot serve the console on " + settings.listen);
    endpoint.port = port;
    thread_ = std::jthread([this] {
      // On Linux this is the thread's own priority, which those that it starts inherit.
      ::setpriority(PRIO_PROCESS, ::gettid(), 19);
      ::pthread_setname_np(::pthread_self(), "weir-web");
      server_.listen_after_bind();
      ended_ = true;
    });
  }

  ~Listener() {
    api_.cancel();
    // stop() does nothing to a server that has yet to start.
    while (!server_.is_running() && !ended_) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    server_.stop();
  }

  Endpoint endpoint;

 private:
  Response answer(const httplib::Request& received) {
    const Request request{received.method,
                          received.path,
                          {received.params.begin(), received.params.end()},
                          received.get_header_value("Host"),
                          received.get_header_value("Authorization"),
                          received.get_header_value("Sec-Fetch-Site")};
    if (std::optional<Response> refusal = guard_.check(request)) return std::move(*refusal);
    return request.path.starts_with(kApiRoot) ? api_.answer(request) : asset_response(request.path);
  }

  Guard guard_;
  Api api_;
  httplib::Server server_;
  std::atomic<bool> ended_ = false;
  std::jthread thread_;
};

Server::Server(const Settings& settings, const std::string& archive_directory, StatusSource status)
    : listener_(std::make_unique<Listener>(settings, archive_directory, std::move(status))) {}

Server::~Server() = default;

std::string Server::url() const { return "http://" + listener_->endpoint.to_string() + "/"; }

}  // namespace weir::web
