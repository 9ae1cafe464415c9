#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "weir/base/function_ref.h"
#include "weir/bitstream/bit_span.h"

// Raw dumps from a radio, serial line or fieldbus.
namespace weir::bitstream {

enum class Format : uint8_t {
  capture,   ///< pcap or pcapng, which is for the capture module to read
  raw,       ///< eight bits a byte
  unpacked,  ///< one bit a byte, as demodulators write
  bits,      ///< text of 0 and 1
  hex        ///< text of hex digits
};
inline constexpr std::string_view kFormatNames[] = {"capture", "raw", "unpacked", "bits", "hex"};

/// Judges a file by its start. Throws Error if it cannot be read, or is text but neither bits nor hex.
Format detect_format(const std::string& path);

struct Dump {
  std::string path;
  Format format = Format::raw;
  bool lsb_first = false;  ///< each eight bits are to be reversed
  bool lines = false;      ///< each line of a text is a frame
  std::function<void(uint64_t bytes_read)> on_progress;

  /// Hands over each line, or else chunks of which only the last can end within a byte. Throws Error.
  void read(FunctionRef<void(BitSpan)> take) const;
};

}  // namespace weir::bitstream
