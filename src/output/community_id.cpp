#include "community_id.h"

// The EVP interface allocates and looks the algorithm up on each use, which costs more than the hash does.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/evp.h>
#include <openssl/sha.h>

#include <algorithm>
#include <optional>

namespace weir::output {
namespace {

struct IcmpPair {
  uint8_t protocol;
  uint8_t request;
  uint8_t reply;
};
constexpr IcmpPair kIcmpPairs[] = {{ip::kIcmp, 8, 0},       {ip::kIcmp, 13, 14},     {ip::kIcmp, 15, 16},
                                   {ip::kIcmp, 10, 9},      {ip::kIcmp, 17, 18},     {ip::kIcmpV6, 128, 129},
                                   {ip::kIcmpV6, 130, 131}, {ip::kIcmpV6, 133, 134}, {ip::kIcmpV6, 135, 136},
                                   {ip::kIcmpV6, 139, 140}, {ip::kIcmpV6, 144, 145}};

std::optional<uint8_t> icmp_counterpart(uint8_t protocol, uint8_t type) {
  for (const IcmpPair& pair : kIcmpPairs) {
    if (pair.protocol == protocol && pair.request == type) return pair.reply;
    if (pair.protocol == protocol && pair.reply == type) return pair.request;
  }
  return std::nullopt;
}

}  // namespace

CommunityIds::Key CommunityIds::key_of(const event::Origin& origin) {
  Key key{origin.source, origin.destination, origin.protocol};
  if (origin.protocol == ip::kIcmp || origin.protocol == ip::kIcmpV6) {
    const auto counterpart = icmp_counterpart(origin.protocol, origin.icmp_type);
    key.low.port = origin.icmp_type;
    key.high.port = counterpart.value_or(origin.icmp_code);
    // A message that has no answer keeps its direction.
    if (!counterpart) return key;
  } else if (!ip::has_ports(origin.protocol)) {
    key.low.port = key.high.port = 0;
  }
  if (key.high < key.low) std::swap(key.low, key.high);
  return key;
}

void CommunityIds::compute(Entry& entry) const {
  const Key& key = entry.key;
  // The input is at most 40 bytes, so with SHA-1's padding it is one block.
  std::array<uint8_t, SHA_CBLOCK> block{};
  size_t size = 0;
  const auto put = [&](auto number) {
    store_be(&block[size], number);
    size += sizeof number;
  };
  put(seed_);
  const bool v4 = key.low.address.is_v4() && key.high.address.is_v4();
  for (const Address& address : {key.low.address, key.high.address}) {
    if (v4) {
      put(address.v4_value());
    } else {
      put(address.high);
      put(address.low);
    }
  }
  put(static_cast<uint16_t>(key.protocol << 8));
  if (ip::has_ports(key.protocol) || key.protocol == ip::kIcmp || key.protocol == ip::kIcmpV6) {
    put(key.low.port);
    put(key.high.port);
  }
  block[size] = 0x80;
  store_be<uint64_t>(&block[SHA_CBLOCK - 8], size * 8);

  SHA_CTX context;
  SHA1_Init(&context);
  SHA1_Transform(&context, block.data());
  size = 0;
  for (const uint32_t word : {context.h0, context.h1, context.h2, context.h3, context.h4}) put(word);
  std::array<uint8_t, 31> text{'1', ':'};
  EVP_EncodeBlock(&text[2], block.data(), SHA_DIGEST_LENGTH);
  std::copy_n(text.begin(), entry.text.size(), entry.text.begin());
}

std::string_view CommunityIds::of(const event::Origin& origin) {
  const Key key = key_of(origin);
  Entry& entry = recent_[(key.low.port ^ key.high.port ^ key.low.address.low) % recent_.size()];
  if (entry.text[0] == 0 || entry.key != key) {
    entry.key = key;
    compute(entry);
  }
  return {entry.text.data(), entry.text.size()};
}

}  // namespace weir::output
