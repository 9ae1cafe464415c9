#include "weir/base/file.h"

#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "weir/base/bytes.h"
#include "weir/base/error.h"

namespace weir {
namespace {

/// The iconv name of a wide encoding that `bytes` start in, by byte-order mark or by the zeros of ASCII text.
const char* wide_encoding(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  if (bytes.size() < 4) return nullptr;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[2] != 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0 && bytes[3] != 0) return "UTF-16BE";
  return nullptr;
}

std::string convert_to_utf8(std::string& bytes, const char* encoding, std::string_view name) {
  iconv_t converter = ::iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1)
    throw_errno(std::string(name) + ": cannot read " + encoding);
  std::string text(bytes.size() * 2, '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  ::iconv(converter, &in, &in_left, &out, &out_left);
  ::iconv_close(converter);
  if (in_left != 0) {
    throw Error(std::string(name) + ": ill-formed " + encoding + " at byte " +
                std::to_string(bytes.size() - in_left) + "; save the file as UTF-8");
  }
  text.resize(text.size() - out_left);
  return text;
}

}  // namespace

FileDescriptor::~FileDescriptor() {
  if (fd_ >= 0) ::close(fd_);
}

std::string read_file(const std::string& path) {
  const FileDescriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (!file || ::fstat(file.get(), &status) != 0) throw_errno("cannot read " + path);
  std::string content(static_cast<size_t>(status.st_size) + 4 * kKiB, '\0');
  for (size_t size = 0;;) {
    if (size == content.size()) content.resize(size * 2);
    const ssize_t got = ::read(file.get(), &content[size], content.size() - size);
    if (got < 0 && errno != EINTR) throw_errno("cannot read " + path);
    if (got == 0) {
      content.resize(size);
      return content;
    }
    if (got > 0) size += got;
  }
}

std::string decode_text(std::string bytes, std::string_view name) {
  if (const char* encoding = wide_encoding(bytes)) bytes = convert_to_utf8(bytes, encoding, name);
  while (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
  size_t kept = bytes.find('\r');
  if (kept == std::string::npos) return bytes;
  for (size_t at = kept; at < bytes.size(); ++at) {
    if (bytes[at] != '\r') {
      bytes[kept++] = bytes[at];
    } else if (at + 1 == bytes.size() || bytes[at + 1] != '\n') {
      bytes[kept++] = '\n';
    }
  }
  bytes.resize(kept);
  return bytes;
}

std::string read_text_file(const std::string& path) { return decode_text(read_file(path), path); }

bool write_all(int fd, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(fd, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  return true;
}

void replace_file(const std::string& path, std::string_view content) {
  const std::string temporary = path + ".tmp";
  const FileDescriptor file(::open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
  if (file && write_all(file.get(), content) && ::fsync(file.get()) == 0 &&
      std::rename(temporary.c_str(), path.c_str()) == 0) {
    return;
  }
  const int cause = errno;
  ::unlink(temporary.c_str());
  errno = cause;
  throw_errno("cannot write " + path);
}

}  // namespace weir
