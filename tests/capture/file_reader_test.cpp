#include "weir/capture/file_reader.h"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <pcap/pcap.h>
#include <unistd.h>
#include <zlib.h>

#include <random>
#include <thread>

#include "support/files.h"
#include "weir/base/error.h"
#include "weir/base/file.h"

namespace weir::capture {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;

struct Seen {
  std::string bytes;
  int64_t micros = 0;
  uint32_t wire_length = 0;
  LinkType link = LinkType::ethernet;

  bool operator==(const Seen&) const = default;
};

/// Writes capture files in either byte order.
struct Writer {
  bool big_endian = false;

  std::string number(uint64_t value, size_t width) const {
    std::string bytes(width, 0);
    for (size_t i = 0; i < width; ++i)
      bytes[big_endian ? width - 1 - i : i] = static_cast<char>(value >> 8 * i);
    return bytes;
  }
  std::string pcap_header(uint32_t magic = 0xa1b2c3d4, uint32_t link = 1) const {
    return number(magic, 4) + number(2, 2) + number(4, 2) + number(0, 8) + number(65535, 4) + number(link, 4);
  }
  std::string record(const std::string& bytes, uint32_t fraction = 0, uint32_t original = 0) const {
    return number(7, 4) + number(fraction, 4) + number(bytes.size(), 4) + number(original, 4) + bytes;
  }
  std::string block(uint32_t type, std::string body) const {
    body.resize((body.size() + 3) / 4 * 4);
    return number(type, 4) + number(body.size() + 12, 4) + body + number(body.size() + 12, 4);
  }
  std::string section() const {
    return block(0x0a0d0d0a, number(0x1a2b3c4d, 4) + number(1, 2) + number(0, 2) + number(-1, 8));
  }
  std::string option(uint16_t code, std::string value) const {
    const size_t size = value.size();
    value.resize((size + 3) / 4 * 4);
    return number(code, 2) + number(size, 2) + value;
  }
  std::string interface(LinkType link, uint32_t snap_length, const std::string& options = "") const {
    return block(1, number(static_cast<uint16_t>(link), 2) + number(0, 2) + number(snap_length, 4) + options);
  }
  std::string packet(uint32_t id, uint64_t ticks, const std::string& bytes) const {
    return block(6, number(id, 4) + number(ticks >> 32, 4) + number(ticks, 4) + number(bytes.size(), 4) +
                        number(bytes.size(), 4) + bytes);
  }
};

class CaptureFile : public testing::Test {
 protected:
  std::vector<Seen> read_path(const std::string& path) {
    std::vector<Seen> seen;
    numbers.clear();
    warnings.clear();
    options.on_warning = [this](const std::string& message) { warnings.push_back(message); };
    const auto take = [&](const Frame& frame) {
      seen.push_back(
          {std::string(as_text(frame.bytes)), to_micros(frame.time), frame.wire_length, frame.link});
      numbers.push_back(frame.number);
    };
    for_each_frame(path, take, options);
    return seen;
  }
  std::vector<Seen> read(const std::string& content) { return read_path(folder.write("capture", content)); }

  std::string gzip(const std::string& content) {
    const std::string path = folder.path() / "member.gz";
    gzFile file = ::gzopen(path.c_str(), "wb1");
    ::gzwrite(file, content.data(), content.size());
    ::gzclose(file);
    return read_file(path);
  }

  /// Frames of every size up to one that is larger than a batch.
  std::string long_capture() const {
    std::mt19937 random(1);
    std::string content = little.pcap_header() + little.record(std::string(200'000, 'x'));
    for (int i = 0; i < 600; ++i)
      content += little.record(std::string(random() % 1500, static_cast<char>(i)), i);
    return content;
  }

  test::TempDir folder;
  FileReader::Options options;
  std::vector<std::string> warnings;
  std::vector<uint64_t> numbers;
  const Writer little{false};
  const Writer big{true};
};

TEST_F(CaptureFile, ReadsPcapInEachByteOrderAndResolution) {
  for (const Writer& w : {little, big}) {
    const Seen expected{"abc", 7'000'123, 60};
    EXPECT_THAT(read(w.pcap_header() + w.record("abc", 123, 60)), ElementsAre(expected));
    EXPECT_THAT(read(w.pcap_header(0xa1b23c4d) + w.record("abc", 123'999, 60)), ElementsAre(expected));
    EXPECT_THAT(read(w.pcap_header(0xa1b2c3d4, 0x24000001) + w.record("abc", 123, 60)),
                ElementsAre(expected));
    EXPECT_THAT(read(w.pcap_header()), IsEmpty());
    EXPECT_THAT(warnings, IsEmpty());
  }
}

TEST_F(CaptureFile, ReadsPcapngWhoseInterfacesAndSectionsDiffer) {
  std::string content;
  for (const Writer& w : {little, big}) {
    content += w.section() + w.interface(LinkType::ethernet, 4) +
               w.interface(LinkType::raw, 0, w.option(2, "tun0x") + w.option(9, "\x09")) +
               w.interface(LinkType::linux_sll, 99, w.option(9, "\x8a") + w.option(14, w.number(100, 8))) +
               w.block(0xbad, "custom") + w.packet(0, 5, "eth") + w.packet(1, 6000, "raw") +
               w.packet(2, 512, "sll") + w.block(3, w.number(9, 4) + "simp");
  }
  const Seen eth{"eth", 5, 3}, raw{"raw", 6, 3, LinkType::raw},
      sll{"sll", 100'500'000, 3, LinkType::linux_sll};
  const Seen simple{"simp", 100'500'000, 9};
  std::vector<std::string> links;
  options.on_link_type = [&](const std::string&, LinkType link) { links.push_back(link_type_name(link)); };
  EXPECT_THAT(read(content), ElementsAre(eth, raw, sll, simple, eth, raw, sll, simple));
  EXPECT_THAT(warnings, IsEmpty());
  EXPECT_THAT(links, ElementsAre("EN10MB (1)", "RAW (101)", "LINUX_SLL (113)"));
}

TEST_F(CaptureFile, ReadsUpToACutAnywhereAndWarns) {
  const std::string pcap = little.pcap_header() + little.record("first");
  const std::string pcapng = big.section() + big.interface(LinkType::ethernet, 0) + big.packet(0, 0, "first");
  for (const auto& [whole, last] :
       {std::pair(pcap, little.record("last")), {pcapng, big.packet(0, 0, "last")}}) {
    for (size_t size = 1; size < last.size(); ++size) {
      EXPECT_EQ(read(whole + last.substr(0, size)).size(), 1U);
      EXPECT_THAT(warnings,
                  ElementsAre(HasSubstr("truncated in the record at byte " + std::to_string(whole.size()))));
    }
  }
}

TEST_F(CaptureFile, NamesDamage) {
  EXPECT_EQ(read(little.pcap_header() + little.record("ok") + std::string(40, '\xff')).size(), 1U);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("damaged at byte 42")));
  EXPECT_THAT(read(little.section() + little.packet(3, 0, "x")), IsEmpty());
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("interface that the file does not describe")));
}

TEST_F(CaptureFile, NamesWhatIsNoCapture) {
  EXPECT_THAT([&] { read(""); }, ThrowsMessage<Error>(HasSubstr("is empty")));
  EXPECT_THAT([&] { read("alert tcp"); }, ThrowsMessage<Error>(HasSubstr("not a pcap or pcapng")));
  EXPECT_THAT([&] { read("\x28\xb5\x2f\xfd..."); }, ThrowsMessage<Error>(HasSubstr("zstd -dc")));
  EXPECT_THAT([&] { read_path(folder.path() / "absent"); }, ThrowsMessage<Error>(HasSubstr("No such file")));
}

TEST_F(CaptureFile, InflatesGzipOfSeveralMembers) {
  const std::string content = long_capture();
  const std::vector<Seen> plain = read(content);
  ASSERT_EQ(plain.size(), 601U);
  EXPECT_EQ(read(gzip(content.substr(0, 3)) + gzip(content.substr(3)) + std::string(9, 0)), plain);
  EXPECT_THAT(warnings, IsEmpty());

  const std::string compressed = gzip(content);
  const size_t frames = read(compressed.substr(0, compressed.size() / 2)).size();
  EXPECT_TRUE(frames > 100 && frames < 600) << frames;
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("cut short")));
}

TEST_F(CaptureFile, ReadsAPipeInAnyPieces) {
  const std::string content = long_capture();
  int ends[2];
  ASSERT_EQ(::pipe(ends), 0);
  const FileDescriptor reading(ends[0]);
  const std::jthread writer([&] {
    const FileDescriptor writing(ends[1]);
    for (size_t at = 0, size = 1; at < content.size(); at += size++) {
      write_all(writing.get(), std::string_view(content).substr(at, size));
    }
  });
  EXPECT_EQ(read_path("/dev/fd/" + std::to_string(reading.get())), read(content));
}

TEST_F(CaptureFile, ReadsADirectoryInNaturalOrder) {
  for (const char* name : {"x10", "x2", ".hidden"})
    folder.write(name, little.pcap_header() + little.record(name));
  folder.write("notes.txt", "no capture");
  EXPECT_THAT(read_path(folder.path()), ElementsAre(Seen{"x2", 7'000'000, 2}, Seen{"x10", 7'000'000, 3}));
  EXPECT_THAT(numbers, ElementsAre(1, 2));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("notes.txt is not a pcap")));
}

TEST_F(CaptureFile, FiltersEachLinkTypeAndKeepsFrameNumbers) {
  const auto ip = [](char protocol) { return "\x45" + std::string(8, 0) + protocol + std::string(10, 0); };
  const std::string ethernet = std::string(12, 0) + '\x08' + '\0';
  const std::string content = little.section() + little.interface(LinkType::ethernet, 0) +
                              little.interface(LinkType::raw, 0) + little.packet(0, 0, ethernet + ip(17)) +
                              little.packet(0, 0, ethernet + ip(6)) + little.packet(1, 0, ip(17)) +
                              little.packet(1, 0, ip(6));
  options.filter = "tcp";
  read(content);
  EXPECT_THAT(numbers, ElementsAre(2, 4));
  options.filter = "tcp and and";
  EXPECT_THAT([&] { read(content); }, ThrowsMessage<Error>(HasSubstr("bad filter")));
}

TEST_F(CaptureFile, SurvivesSeededDamage) {
  const std::string clean = little.section() +
                            little.interface(LinkType::ethernet, 0, little.option(9, "\x09")) +
                            little.packet(0, 1, "one") + little.packet(0, 2, "two");
  std::mt19937 random(2);
  for (int round = 0; round < 500; ++round) {
    std::string content = clean;
    for (int i = 0; i < 3; ++i) content[4 + random() % (content.size() - 4)] = static_cast<char>(random());
    EXPECT_LE(read(content).size(), 2U);
  }
}

TEST_F(CaptureFile, AgreesWithLibpcapOnRealCaptures) {
  REQUIRE_SHARED();
  size_t compared = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(test::shared_path("captures"))) {
    char error[PCAP_ERRBUF_SIZE];
    pcap_t* reference = ::pcap_open_offline(entry.path().c_str(), error);
    if (reference == nullptr) continue;
    const std::vector<Seen> ours = read_path(entry.path());
    pcap_pkthdr* header = nullptr;
    const u_char* data = nullptr;
    size_t count = 0;
    int status = 0;
    for (; (status = ::pcap_next_ex(reference, &header, &data)) == 1; ++count) {
      ASSERT_LT(count, ours.size()) << entry.path();
      // libpcap cuts a frame at the file's snap length.
      ASSERT_TRUE(ours[count].bytes.starts_with(as_text({data, header->caplen}))) << entry.path();
      ASSERT_EQ(ours[count].micros / 1'000'000 & 0xffffffff,
                (header->ts.tv_sec + header->ts.tv_usec / 1'000'000) & 0xffffffff)
          << entry.path();
      ASSERT_EQ(ours[count].micros % 1'000'000, header->ts.tv_usec % 1'000'000) << entry.path();
    }
    EXPECT_TRUE(status == PCAP_ERROR || count == ours.size()) << entry.path();
    ::pcap_close(reference);
    ++compared;
  }
  EXPECT_GT(compared, 400U);
}

}  // namespace
}  // namespace weir::capture
