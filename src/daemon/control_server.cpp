#include "control_server.h"

#include <grp.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

constexpr size_t kMaxControlClients = 32;
constexpr size_t kMaxCommand = 256;

/// Removes the socket that a killed daemon left, and nothing else.
void clear_stale_socket(const std::string& path) {
  struct stat status {};
  if (::lstat(path.c_str(), &status) != 0) return;
  if (!S_ISSOCK(status.st_mode)) throw Error(printable(path) + " is not a socket; change control.socket");
  if (connect_unix(path) || errno != ECONNREFUSED) {
    throw Error("another weir answers at " + printable(path) + "; give this one its own control.socket");
  }
  ::unlink(path.c_str());
}

}  // namespace

sockaddr_un unix_address(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  // An empty name would be an abstract socket, which has no permissions.
  if (path.empty() || path.size() >= sizeof address.sun_path) {
    throw Error("'" + printable(path) + "': a socket's path must have 1 to 107 bytes");
  }
  path.copy(address.sun_path, path.size());
  return address;
}

FileDescriptor connect_unix(const std::string& path) {
  const sockaddr_un address = unix_address(path);
  FileDescriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval patience{5, 0};
  ::setsockopt(socket.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
  if (::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) return {};
  return socket;
}

void Reply::send(std::string json) const {
  json.push_back('\n');
  const SteadyTime start = steady_now();
  for (std::string_view rest = json; !rest.empty() && seconds_since(start) < 1;) {
    pollfd wait{socket_->get(), POLLOUT, 0};
    ::poll(&wait, 1, 100);
    const ssize_t sent = ::send(socket_->get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN) break;
    if (sent > 0) rest.remove_prefix(sent);
  }
  ::shutdown(socket_->get(), SHUT_RDWR);
}

ControlServer::ControlServer(std::string path, const std::string& group)
    : path_(std::move(path)), listener_(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)) {
  const sockaddr_un address = unix_address(path_);
  const std::string what = "cannot make the control socket " + printable(path_);
  if (const size_t slash = path_.rfind('/'); slash != std::string::npos)
    ::mkdir(path_.substr(0, slash).c_str(), 0755);
  clear_stale_socket(path_);
  // Linux gives the new file this mode, so it is never open to others.
  if (::fchmod(listener_.get(), 0600) != 0 ||
      ::bind(listener_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::listen(listener_.get(), kMaxControlClients) != 0) {
    throw_errno(what);
  }
  const struct group* found = ::getgrnam(group.c_str());
  if (found != nullptr && (found->gr_gid == ::getegid() || ::lchown(path_.c_str(), -1, found->gr_gid) == 0)) {
    ::chmod(path_.c_str(), 0660);
  }
}

ControlServer::~ControlServer() { ::unlink(path_.c_str()); }

void ControlServer::add_waits(std::vector<pollfd>& waits) const {
  if (clients_.size() < kMaxControlClients) waits.push_back({listener_.get(), POLLIN, 0});
  for (const Client& client : clients_) waits.push_back({client.socket.get(), POLLIN, 0});
}

void ControlServer::serve(FunctionRef<void(std::string_view command, const Reply& reply)> handle) {
  while (clients_.size() < kMaxControlClients) {
    FileDescriptor socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
    if (!socket) break;
    clients_.push_back({std::move(socket), steady_now() + std::chrono::seconds(2)});
  }
  for (Client& client : clients_) {
    char bytes[kMaxCommand];
    const ssize_t got = ::recv(client.socket.get(), bytes, sizeof bytes, 0);
    const bool has_ended = got == 0 || (got < 0 && errno != EAGAIN);
    if (got > 0) client.line.append(bytes, got);
    const size_t end = client.line.find('\n');
    if (end != std::string::npos || (has_ended && !client.line.empty())) {
      handle(trim(std::string_view(client.line).substr(0, end)), Reply(std::move(client.socket)));
    } else if (has_ended || client.line.size() >= kMaxCommand || steady_now() > client.deadline) {
      client.socket = FileDescriptor();
    }
  }
  std::erase_if(clients_, [](const Client& client) { return !client.socket; });
}

}  // namespace weir::daemon
