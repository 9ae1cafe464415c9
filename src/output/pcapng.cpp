#include "pcapng.h"

#include <algorithm>

namespace weir::output {
namespace {

constexpr uint32_t kSectionHeaderBlock = 0x0a0d0d0a;
constexpr uint32_t kInterfaceBlock = 1;
constexpr uint32_t kEnhancedPacketBlock = 6;
constexpr uint32_t kByteOrderMagic = 0x1a2b3c4d;
constexpr uint16_t kCommentOption = 1;
constexpr uint16_t kInterfaceNameOption = 2;
constexpr size_t kBlockTrailerSize = 8;
constexpr size_t kMacAddressesSize = 12;
constexpr size_t kLongestOption = 1024;
constexpr size_t kLargestCommentedBlock = 512 * kKiB;

void store_word(std::string& out, size_t at, uint32_t word) {
  store_le(reinterpret_cast<uint8_t*>(&out[at]), word);
}

void append_words(std::string& out, std::initializer_list<uint32_t> words) {
  for (const uint32_t word : words) {
    out.append(4, '\0');
    store_word(out, out.size() - 4, word);
  }
}

void pad_to_word(std::string& out) { out.append(-out.size() % 4, '\0'); }

void append_option(std::string& out, uint16_t code, std::string_view text) {
  if (text.empty()) return;
  text = text.substr(0, kLongestOption);
  append_words(out, {static_cast<uint32_t>(text.size() << 16 | code)});
  pad_to_word(out.append(text));
}

/// Ends the options, and fills in the length of the block that begins at `start`.
void end_block(std::string& out, size_t start) {
  const auto length = static_cast<uint32_t>(out.size() + kBlockTrailerSize - start);
  append_words(out, {0, length});
  store_word(out, start + 4, length);
}

}  // namespace

bool PacketBlocks::repeats(const Frame& frame) const {
  return frame.bytes.data() == last_.bytes.data() && frame.bytes.size() == last_.bytes.size() &&
         frame.time == last_.time && frame.number == last_.number && frame.interface == last_.interface;
}

bool PacketBlocks::append(std::string& out, const Frame& frame, std::string_view comment) {
  const bool repeated = !out.empty() && repeats(frame);
  if (repeated) {
    if (out.size() - last_start_ > kLargestCommentedBlock) return false;
    out.resize(out.size() - kBlockTrailerSize);
  } else {
    last_ = frame;
    last_start_ = out.size();
    const std::string_view bytes = as_text(frame.bytes);
    const bool tagged =
        frame.stripped_vlan != 0 && frame.link == LinkType::ethernet && bytes.size() >= kMacAddressesSize;
    const auto size = static_cast<uint32_t>(bytes.size());
    const uint32_t tag_size = tagged ? 4 : 0;
    const auto micros = static_cast<uint64_t>(to_micros(frame.time));
    append_words(out, {kEnhancedPacketBlock, 0, static_cast<uint32_t>(frame.link) << 16 | frame.interface,
                       static_cast<uint32_t>(micros >> 32), static_cast<uint32_t>(micros), size + tag_size,
                       std::max(size, frame.wire_length) + tag_size});
    const size_t split = tagged ? kMacAddressesSize : 0;
    out += bytes.substr(0, split);
    if (tagged) append_words(out, {byte_swap<uint32_t>(0x81000000U | frame.stripped_vlan)});
    pad_to_word(out.append(bytes.substr(split)));
  }
  append_option(out, kCommentOption, comment);
  end_block(out, last_start_);
  return !repeated;
}

PcapngSink::PcapngSink(std::string path, Rotation& rotation, std::vector<std::string> interface_names)
    : file_(std::move(path), rotation), interface_names_(std::move(interface_names)) {
  // An earlier run may have ended inside a block, after which nothing could be read.
  if (file_.make_room(0) != 0) file_.rotate(wall_clock_now());
}

uint32_t PcapngSink::interface_id(uint32_t stand_in, std::string& out) {
  const size_t id = std::find(described_.begin(), described_.end(), stand_in) - described_.begin();
  if (id == described_.size()) {
    described_.push_back(stand_in);
    const size_t start = out.size();
    const size_t interface = stand_in & 0xffff;
    append_words(out, {kInterfaceBlock, 0, stand_in >> 16, 0});
    if (interface < interface_names_.size())
      append_option(out, kInterfaceNameOption, interface_names_[interface]);
    end_block(out, start);
  }
  return id;
}

Written PcapngSink::write(std::string_view blocks) {
  std::string out;
  if (file_.make_room(blocks.size()) == 0 || section_generation_ != file_.generation()) {
    described_.clear();
    append_words(out, {kSectionHeaderBlock, 0, kByteOrderMagic, 1, UINT32_MAX, UINT32_MAX});
    end_block(out, 0);
  }
  const size_t described_before = described_.size();
  for (Bytes rest = as_bytes(blocks); !rest.empty();) {
    const auto length = load_le<uint32_t>(&rest[4]);
    const uint32_t id = interface_id(load_le<uint32_t>(&rest[8]), out);
    out += as_text(rest.first(length));
    store_word(out, out.size() - length + 8, id);
    rest = rest.subspan(length);
  }
  Written written = file_.append(out);
  if (written.bytes == 0) {
    described_.resize(described_before);
    return written;
  }
  section_generation_ = file_.generation();
  return {blocks.size()};
}

}  // namespace weir::output
