#pragma once

#include <string>

#include "weir/base/file.h"
#include "weir/bitstream/dump.h"
#include "weir/cli/command.h"

namespace weir::cli {

/// The FILE of `weir bits`, and the options that say how to read it.
class BitsInput {
 public:
  using OnFrame = FunctionRef<void(bitstream::BitSpan frame, uint32_t wire_length, uint64_t number)>;

  /// Makes `weir bits NAME`.
  static Command subcommand(Command& weir, const std::string& name, const std::string& help);
  void declare(Command& command);

  /// Settles the format. A pipe is copied to a temporary file, so that it can be read twice. Throws Error.
  void open();
  /// Whether it has frames, and not just a stream of bits.
  bool framed() const { return dump_.format == bitstream::Format::capture || dump_.lines; }

  /// Each makes a whole pass, with a progress bar.
  void read_frames(const std::string& title, OnFrame take);
  void read_stream(const std::string& title, FunctionRef<void(bitstream::BitSpan chunk)> take);

 private:
  void spool();

  std::string name_;
  std::string format_ = "auto";
  std::string bit_order_ = "msb";
  std::string filter_;
  bitstream::Dump dump_;
  uint64_t size_ = 0;
  FileDescriptor spooled_;
  bool warned_ = false;
};

}  // namespace weir::cli
