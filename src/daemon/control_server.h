#pragma once

#include <poll.h>
#include <sys/un.h>

#include <memory>
#include <vector>

#include "figures.h"
#include "weir/base/file.h"
#include "weir/base/function_ref.h"

namespace weir::daemon {

/// Throws Error if the path is too long.
sockaddr_un unix_address(const std::string& path);
/// An invalid descriptor, with errno set, if nobody answers.
FileDescriptor connect_unix(const std::string& path);

/// The way back to one client. It may be copied to any thread.
class Reply {
 public:
  explicit Reply(FileDescriptor socket) : socket_(std::make_shared<FileDescriptor>(std::move(socket))) {}

  /// Gives up on a client that does not read.
  void send(std::string json) const;

 private:
  std::shared_ptr<FileDescriptor> socket_;
};

/// A Unix stream socket. A client sends one line, "status" or "reload", and gets one line of JSON.
class ControlServer {
 public:
  /// Only root, this user and `group`, if that exists, may connect. Throws Error.
  ControlServer(std::string path, const std::string& group);
  ControlServer(const ControlServer&) = delete;
  ControlServer& operator=(const ControlServer&) = delete;
  ~ControlServer();

  void add_waits(std::vector<pollfd>& waits) const;
  /// Never waits.
  void serve(FunctionRef<void(std::string_view command, const Reply& reply)> handle);

 private:
  struct Client {
    FileDescriptor socket;
    SteadyTime deadline;
    std::string line;
  };

  std::string path_;
  FileDescriptor listener_;
  std::vector<Client> clients_;
};

}  // namespace weir::daemon
