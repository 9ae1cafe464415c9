// Capture files: pcap and pcapng, plain and in gzip.
#include <sys/mman.h>

#include "fuzz/fuzz.h"
#include "support/traffic.h"
#include "weir/base/error.h"
#include "weir/base/file.h"
#include "weir/capture/file_reader.h"

namespace weir::fuzz {

std::vector<std::string> seeds() {
  using test::unhex;
  const std::string pcap = unhex(
      "a1b23c4d 00020004 00000000 00000000 0000ffff 00000001"
      "00000007 00000001 00000004 00000040 61626364");
  const std::string pcapng = unhex(
      "0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffff ffffffff 0000001c"
      "00000001 00000028 00650000 00000000 00090001 09000000 000e0008 00000000 00000001 00000028"
      "00000006 00000024 00000000 00000001 00000002 00000004 00000004 61626364 00000024"
      "00000003 00000014 00000004 61626364 00000014");
  return {pcap, pcapng, test::gzip(pcap), test::gzip(pcapng.substr(0, 9)) + test::gzip(pcapng.substr(9))};
}

void run(Bytes input) {
  const FileDescriptor file(::memfd_create("capture", MFD_CLOEXEC));
  require(write_all(file.get(), as_text(input)), "the input can be stored");
  uint64_t number = 0;
  try {
    capture::for_each_frame("/proc/self/fd/" + std::to_string(file.get()), [&number](const Frame& frame) {
      require(frame.number == ++number, "frames are numbered from one");
      require(std::string(as_text(frame.bytes)).size() <= frame.wire_length,
              "no more is captured than was sent");
      require(to_micros(frame.time) >= 0, "no time is before 1970");
    });
  } catch (const Error&) {
    require(number == 0, "damage after the first frame is only a warning");
  }
}

}  // namespace weir::fuzz
