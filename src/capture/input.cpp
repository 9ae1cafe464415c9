#include "input.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cerrno>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::capture {

Input::Input(const std::string& path, int stop_fd, std::atomic<uint64_t>& consumed)
    : path_(printable(path)),
      file_(path == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                        : ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)),
      stop_fd_(stop_fd),
      consumed_(consumed),
      raw_(2) {
  if (!file_) throw_errno("cannot read " + path_);
  ::posix_fadvise(file_.get(), 0, 0, POSIX_FADV_SEQUENTIAL);

  size_t size = read_raw(raw_);
  if (size == 1) size += read_raw(MutableBytes(raw_).subspan(1));
  if (size == 2 && raw_[0] == 0x1f && raw_[1] == 0x8b) {
    raw_.resize(64 * kKiB);
    gzip_ = std::make_unique<z_stream>();
    if (inflateInit2(gzip_.get(), 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  unread_ = Bytes(raw_).first(size);
}

Input::~Input() {
  if (gzip_) ::inflateEnd(gzip_.get());
}

size_t Input::read(MutableBytes into) {
  if (gzip_) return inflate_into(into);
  if (unread_.empty()) return read_raw(into);
  const size_t size = std::min(into.size(), unread_.size());
  std::copy_n(unread_.begin(), size, into.begin());
  unread_ = unread_.subspan(size);
  return size;
}

size_t Input::read_raw(MutableBytes into) {
  while (!stopped_) {
    pollfd waits[] = {{file_.get(), POLLIN, 0}, {stop_fd_, POLLIN, 0}};
    if (::poll(waits, 2, -1) < 0) {
      if (errno == EINTR) continue;
      throw_errno("cannot read " + path_);
    }
    stopped_ = waits[1].revents != 0;
    if (stopped_) break;
    const ssize_t got = ::read(file_.get(), into.data(), into.size());
    if (got >= 0) {
      consumed_.fetch_add(got, std::memory_order_relaxed);
      return got;
    }
    if (errno != EINTR && errno != EAGAIN) throw_errno("cannot read " + path_);
  }
  return 0;
}

size_t Input::inflate_into(MutableBytes into) {
  z_stream& stream = *gzip_;
  stream.next_out = into.data();
  stream.avail_out = into.size();
  while (fault_.empty() && stream.avail_out == into.size()) {
    // Tape and block tools pad a file with zeros after the last member.
    while (between_members_ && !unread_.empty() && unread_[0] == 0) unread_ = unread_.subspan(1);
    if (!unread_.empty()) between_members_ = false;
    stream.next_in = unread_.data();
    stream.avail_in = unread_.size();
    const int status = ::inflate(&stream, Z_NO_FLUSH);
    unread_ = unread_.last(stream.avail_in);
    if (status == Z_STREAM_END) {
      ::inflateReset(&stream);
      between_members_ = true;
    } else if (status == Z_BUF_ERROR) {
      unread_ = Bytes(raw_).first(read_raw(raw_));
      if (!unread_.empty()) continue;
      if (!between_members_) fault_ = "its gzip data is cut short";
      break;
    } else if (status != Z_OK) {
      fault_ = std::string("its gzip data is damaged: ") + (stream.msg != nullptr ? stream.msg : "no reason");
    }
  }
  return into.size() - stream.avail_out;
}

}  // namespace weir::capture
