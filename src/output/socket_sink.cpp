#include "socket_sink.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "weir/base/error.h"

namespace weir::output {
namespace {

// A reader that is slow may take this much of the writer thread's time in each second; the other logs need
// the rest.
constexpr std::chrono::milliseconds kLongestSocketWait(200);

}  // namespace

SocketSink::SocketSink(Options options) : options_(std::move(options)) {
  if (options_.path.size() >= sizeof(sockaddr_un::sun_path)) {
    throw Error(options_.path + ": too long for the path of a Unix socket");
  }
  if (!connect() && options_.patient) throw_errno("cannot connect to " + options_.path);
}

bool SocketSink::connect() {
  const int type = options_.stream ? SOCK_STREAM : SOCK_DGRAM;
  FileDescriptor socket(::socket(AF_UNIX, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  sockaddr_un address{.sun_family = AF_UNIX};
  options_.path.copy(address.sun_path, sizeof address.sun_path - 1);
  if (!socket || ::connect(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0)
    return false;
  socket_ = std::move(socket);
  unsent_.clear();
  return true;
}

ssize_t SocketSink::send(std::string_view bytes, Clock::time_point deadline) {
  for (;;) {
    const ssize_t sent = ::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent >= 0 || errno == EMSGSIZE) return sent;
    if (errno != EAGAIN && errno != EINTR) {
      const int cause = errno;
      socket_ = FileDescriptor();
      errno = cause;
      return -1;
    }
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
    if (!options_.patient && left.count() <= 0) return -1;
    pollfd writable{.fd = socket_.get(), .events = POLLOUT};
    ::poll(&writable, 1, options_.patient ? -1 : static_cast<int>(left.count()));
  }
}

Written SocketSink::write_stream(std::string_view lines, Clock::time_point deadline) {
  while (!unsent_.empty()) {
    const ssize_t sent = send(unsent_, deadline);
    if (sent < 0) return failed_write(options_.path);
    unsent_.erase(0, sent);
  }
  for (size_t done = 0; done < lines.size();) {
    const ssize_t sent = send(lines.substr(done), deadline);
    if (sent >= 0) {
      done += sent;
      continue;
    }
    Written written = failed_write(options_.path, lines.substr(0, done).rfind('\n') + 1);
    if (socket_ && written.bytes != done) {
      written.bytes = lines.find('\n', done) + 1;
      unsent_ = lines.substr(done, written.bytes - done);
    }
    return written;
  }
  return {lines.size()};
}

Written SocketSink::write_datagrams(std::string_view lines, Clock::time_point deadline) {
  std::string message;
  for (size_t done = 0; done < lines.size();) {
    const std::string_view line = lines.substr(done, lines.find('\n', done) + 1 - done);
    message.assign(options_.header).append(line.substr(0, line.size() - (options_.header.empty() ? 0 : 1)));
    if (send(message, deadline) < 0) return failed_write(options_.path, done);
    done += line.size();
  }
  return {lines.size()};
}

Written SocketSink::write(std::string_view lines) {
  const Clock::time_point start = Clock::now();
  const Clock::time_point deadline = start < next_wait_ ? start : start + kLongestSocketWait;
  Written written;
  // A reader that was restarted shows as one failed send, so a connection that was open gets a second try.
  for (int tries = socket_ ? 2 : 1; tries > 0; --tries) {
    if (!socket_ && !connect()) return failed_write(options_.path, written.bytes);
    const std::string_view rest = lines.substr(written.bytes);
    Written more = options_.stream ? write_stream(rest, deadline) : write_datagrams(rest, deadline);
    written = {written.bytes + more.bytes, std::move(more.cause)};
    if (socket_) break;
  }
  if (deadline != start && Clock::now() >= deadline) next_wait_ = start + std::chrono::seconds(1);
  return written;
}

Written StandardOutputSink::write(std::string_view lines) {
  return write_all(STDOUT_FILENO, lines) ? Written{lines.size()} : failed_write("standard output");
}

}  // namespace weir::output
