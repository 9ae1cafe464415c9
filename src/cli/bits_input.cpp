#include "bits_input.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "weir/base/error.h"
#include "weir/base/progress.h"
#include "weir/base/text.h"
#include "weir/capture/file_reader.h"

namespace weir::cli {

using bitstream::Format;
using bitstream::kFormatNames;

Command BitsInput::subcommand(Command& weir, const std::string& name, const std::string& help) {
  return weir.subcommand("bits", "Search and mine captures and raw dumps, bit by bit").subcommand(name, help);
}

void BitsInput::declare(Command& command) {
  std::vector<std::string> formats(std::begin(kFormatNames), std::end(kFormatNames));
  formats.emplace_back("auto");
  command.option("FILE", name_, "A capture, a folder of captures, a dump, or - for standard input")
      .required();
  command.option("--format", format_, "raw has eight bits a byte and unpacked one; bits and hex are text")
      .one_of(formats);
  command.option("--bit-order", bit_order_, "Which bit of a dump's bytes comes first").one_of({"msb", "lsb"});
  command.flag("--lines", dump_.lines, "Each line of a text dump is a frame");
  command.option("--filter", filter_, "Only the frames of a capture that pass this filter").value_name("BPF");
}

void BitsInput::spool() {
  const FileDescriptor source(name_ == "-" ? ::dup(STDIN_FILENO)
                                           : ::open(name_.c_str(), O_RDONLY | O_CLOEXEC));
  if (!source) throw_errno("cannot read " + printable(name_));
  const char* folder = std::getenv("TMPDIR");
  std::string path = fmt::format("{}/weir-bits-XXXXXX", folder != nullptr ? folder : "/tmp");
  spooled_ = FileDescriptor(::mkstemp(path.data()));
  if (!spooled_) throw_errno("cannot create " + path);
  ::unlink(path.c_str());
  std::string buffer(64 * kKiB, '\0');
  while (const ssize_t got = ::read(source.get(), buffer.data(), buffer.size())) {
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) throw_errno("cannot read " + printable(name_));
    if (!write_all(spooled_.get(), {buffer.data(), static_cast<size_t>(got)}))
      throw_errno("cannot write " + path);
  }
  dump_.path = fmt::format("/dev/fd/{}", spooled_.get());
}

void BitsInput::open() {
  dump_.path = name_;
  struct stat status {};
  if (name_ == "-" || ::stat(name_.c_str(), &status) != 0 ||
      !(S_ISREG(status.st_mode) || S_ISDIR(status.st_mode))) {
    spool();
    ::fstat(spooled_.get(), &status);
  }
  size_ = status.st_size;
  if (size_ == 0 && !S_ISDIR(status.st_mode))
    throw Error((name_ == "-" ? "the input" : printable(name_)) + " is empty");

  if (format_ != "auto") {
    dump_.format = static_cast<Format>(std::find(std::begin(kFormatNames), std::end(kFormatNames), format_) -
                                       kFormatNames);
  } else {
    dump_.format = S_ISDIR(status.st_mode) ? Format::capture : bitstream::detect_format(dump_.path);
  }
  dump_.lsb_first = bit_order_ == "lsb";
  const bool is_capture = dump_.format == Format::capture;
  const std::string_view format = kFormatNames[static_cast<size_t>(dump_.format)];
  if (dump_.lines && dump_.format != Format::bits && dump_.format != Format::hex) {
    throw UsageError(fmt::format("--lines needs text of bits or hex, and the format is {}", format));
  }
  if (is_capture && dump_.lsb_first) throw UsageError("--bit-order is for dumps, and this is a capture");
  if (!is_capture && !filter_.empty()) throw UsageError("--filter is for captures, and this is a dump");
  if (!is_capture && format_ == "auto")
    fmt::print(stderr, "weir: reading {} as --format {}\n", printable(name_), format);
}

void BitsInput::read_frames(const std::string& title, OnFrame take) {
  if (dump_.format != Format::capture) {
    uint64_t number = 0;
    read_stream(title, [&](bitstream::BitSpan line) {
      take(line, static_cast<uint32_t>(line.bytes().size()), ++number);
    });
    return;
  }
  capture::FileReader::Options options;
  options.filter = filter_;
  options.on_warning = [quiet = std::exchange(warned_, true)](const std::string& message) {
    if (!quiet) fmt::print(stderr, "weir: {}\n", message);
  };
  capture::FileReader reader({dump_.path}, options);
  ProgressBar bar(title);
  for (capture::Batch batch; reader.read(batch); bar.show(reader.progress())) {
    for (const Frame& frame : batch.frames)
      take(frame.bytes, std::max<uint32_t>(frame.wire_length, frame.bytes.size()), frame.number);
  }
}

void BitsInput::read_stream(const std::string& title, FunctionRef<void(bitstream::BitSpan chunk)> take) {
  ProgressBar bar(title);
  bitstream::Dump dump = dump_;
  dump.on_progress = [&](uint64_t bytes) { bar.show(static_cast<double>(bytes) / size_); };
  dump.read(take);
}

}  // namespace weir::cli
