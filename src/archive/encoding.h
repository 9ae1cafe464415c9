#pragma once

#include <vector>

#include "weir/base/bytes.h"
#include "weir/base/error.h"

namespace weir::archive {

using Buffer = std::vector<uint8_t>;

/// Stored bytes are not what was written. The message names the file and the part.
class Damage : public Error {
 public:
  using Error::Error;
};

inline void put_bytes(Buffer& out, Bytes bytes) { out.insert(out.end(), bytes.begin(), bytes.end()); }

/// Little-endian. T is spelled out at each call, since it is a part of the format.
template <typename T>
void put(Buffer& out, std::type_identity_t<T> value) {
  out.resize(out.size() + sizeof(T));
  store_le<T>(&out[out.size() - sizeof(T)], value);
}

}  // namespace weir::archive
