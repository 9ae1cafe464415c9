#pragma once

#include <string>
#include <string_view>
#include <utility>

namespace weir {

/// Owns a file descriptor.
class FileDescriptor {
 public:
  FileDescriptor() = default;
  explicit FileDescriptor(int fd) : fd_(fd) {}
  FileDescriptor(FileDescriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  FileDescriptor& operator=(FileDescriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~FileDescriptor();

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

/// Throws Error, naming the path and the cause.
std::string read_file(const std::string& path);

/// A file that a person wrote, as UTF-8 with LF line ends: a byte-order mark is dropped, UTF-16 is converted,
/// and CRLF and lone CR become LF. Other bytes stay as they are, since rules may match them. Throws Error.
std::string read_text_file(const std::string& path);
/// The same for bytes already read; `name` is for the message.
std::string decode_text(std::string bytes, std::string_view name);

/// Writes all of `bytes`, or returns false with errno set.
bool write_all(int fd, std::string_view bytes);
/// After a crash at any moment, `path` holds its old content or all of `content`. Throws Error.
void replace_file(const std::string& path, std::string_view content);

}  // namespace weir
