#pragma once

#include <string>

#include "weir/base/bytes.h"
#include "weir/base/function_ref.h"

namespace weir::app::smb {

/// What matters here of one command, in either version of SMB (MS-CIFS and MS-SMB2).
struct Command {
  enum class Kind : uint8_t { other, tree_connect, session_setup, transfer, close };

  Kind kind = Kind::other;
  uint8_t version = 0;
  bool is_response = false;
  uint64_t message_id = 0;  ///< pairs a response with its request
  bool is_chained = false;  ///< another command follows in the message
  uint64_t file_id = 0;     ///< in a request only
  Bytes data;               ///< what a transfer carries, or a session setup's token
  std::string path;         ///< of a tree connect, in ASCII
};

/// Gives each command of a message, which has no NetBIOS header. False if it is not SMB.
bool read_commands(Bytes message, FunctionRef<void(const Command&)> take);

/// UTF-16 up to its terminator, with '?' for what is not Latin-1.
std::string narrow_utf16(Bytes text);

}  // namespace weir::app::smb
