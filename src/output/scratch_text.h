#pragma once

#include <charconv>
#include <cstring>
#include <string_view>

#include "weir/base/address.h"

namespace weir::output {

/// Builds text of a known greatest length on the stack. With no capacity checks each literal is a few stores,
/// which makes a record's fixed part several times cheaper than appending its pieces to a string.
template <size_t Capacity>
class ScratchText {
 public:
  ScratchText() = default;
  ScratchText(const ScratchText&) = delete;
  ScratchText& operator=(const ScratchText&) = delete;

  ScratchText& text(std::string_view piece) {
    std::memcpy(end_, piece.data(), piece.size());
    end_ += piece.size();
    return *this;
  }
  ScratchText& number(uint64_t value) {
    end_ = std::to_chars(end_, end_ + 20, value).ptr;
    return *this;
  }
  ScratchText& hex(uint8_t byte) {
    constexpr std::string_view kDigits = "0123456789abcdef";
    *end_++ = kDigits[byte >> 4];
    *end_++ = kDigits[byte & 15];
    return *this;
  }
  /// IPv6 with every zero written out, as Suricata's logs have it.
  ScratchText& address(const Address& value) {
    if (value.is_v4()) {
      for (int shift = 24; shift >= 0; shift -= 8) octet(value.v4_value() >> shift).text(".");
    } else {
      for (const uint64_t half : {value.high, value.low}) {
        for (int shift = 48; shift >= 0; shift -= 16) hex(half >> (shift + 8)).hex(half >> shift).text(":");
      }
    }
    --end_;
    return *this;
  }
  /// The name, or three digits.
  ScratchText& protocol(uint8_t value) {
    const std::string_view name = ip::protocol_name(value);
    return name.empty() ? number(value / 100).number(value / 10 % 10).number(value % 10) : text(name);
  }

  std::string_view view() const { return {start_, static_cast<size_t>(end_ - start_)}; }

 private:
  ScratchText& octet(uint8_t value) {
    *end_ = static_cast<char>('0' + value / 100);
    end_ += value >= 100 ? 1 : 0;
    *end_ = static_cast<char>('0' + value / 10 % 10);
    end_ += value >= 10 ? 1 : 0;
    *end_++ = static_cast<char>('0' + value % 10);
    return *this;
  }

  char start_[Capacity];
  char* end_ = start_;
};

}  // namespace weir::output
