#include "smb/commands.h"

#include <algorithm>

#include "weir/base/cursor.h"

namespace weir::app::smb {
namespace {

using Kind = Command::Kind;
using TakeCommand = FunctionRef<void(const Command&)>;

/// As much of the range as the message has.
Bytes slice(Bytes message, size_t offset, size_t size) {
  const Bytes rest = message.subspan(std::min(offset, message.size()));
  return rest.first(std::min(size, rest.size()));
}
uint16_t word_at(Bytes bytes, size_t offset) { return Cursor(slice(bytes, offset, 2)).le16(); }
uint32_t dword_at(Bytes bytes, size_t offset) { return Cursor(slice(bytes, offset, 4)).le32(); }
uint64_t qword_at(Bytes bytes, size_t offset) { return Cursor(slice(bytes, offset, 8)).le64(); }

enum Smb1Code : uint8_t {
  kClose1 = 0x04,
  kWrite1 = 0x0b,
  kTransaction = 0x25,
  kOpenAndX = 0x2d,
  kReadAndX = 0x2e,
  kWriteAndX = 0x2f,
  kSessionSetupAndX = 0x73,
  kTreeConnectAndX = 0x75,
  kCreateAndX = 0xa2
};

/// `words` are the command's parameters, and `data_offset` is where the bytes after them start.
void read_smb1_command(Bytes message, uint8_t code, Bytes words, size_t data_offset, Command& command) {
  const auto transfer = [&](size_t file_at, size_t offset, size_t size) {
    command.kind = Kind::transfer;
    command.file_id = word_at(words, file_at);
    command.data = slice(message, offset, size);
  };
  if (command.is_response) {
    if (code == kTransaction) transfer(0, word_at(words, 14), word_at(words, 12));
    if (code == kReadAndX) transfer(0, word_at(words, 12), word_at(words, 10));
    return;
  }
  switch (code) {
    case kTransaction:
      if (constexpr uint16_t kTransactPipe = 0x26; word_at(words, 28) == kTransactPipe)
        transfer(30, word_at(words, 24), word_at(words, 22));
      break;
    case kReadAndX: transfer(4, 0, 0); break;
    case kWrite1: transfer(0, data_offset + 3, word_at(words, 2)); break;
    case kWriteAndX: {
      // In raw mode, the first write of a message to a pipe starts with its length.
      const size_t prefix = (word_at(words, 14) & 0xc) == 0xc && word_at(words, 20) >= 2 ? 2 : 0;
      transfer(4, word_at(words, 22) + prefix, word_at(words, 20) - prefix);
      break;
    }
    case kClose1:
      command.kind = Kind::close;
      command.file_id = word_at(words, 0);
      break;
    case kSessionSetupAndX:
      command.kind = Kind::session_setup;
      command.data = slice(message, data_offset, word_at(words, 14));
      break;
    case kTreeConnectAndX: {
      const bool unicode = (word_at(message, 10) & 0x8000) != 0;
      const size_t start = data_offset + word_at(words, 6);
      const Bytes path = slice(message, unicode ? (start + 1) & ~size_t{1} : start, kKiB);
      command.kind = Kind::tree_connect;
      command.path =
          unicode ? narrow_utf16(path) : std::string(as_text(path).substr(0, as_text(path).find('\0')));
      break;
    }
    default: break;
  }
}

void read_smb1(Bytes message, TakeCommand take) {
  constexpr size_t kHeaderSize = 32;
  uint8_t code = message[4];
  for (size_t offset = kHeaderSize; offset < message.size();) {
    Command command{Kind::other, 1, (message[9] & 0x80) != 0, word_at(message, 30)};
    const Bytes words = slice(message, offset + 1, size_t{2} * message[offset]);
    read_smb1_command(message, code, words, offset + 1 + words.size() + 2, command);
    const bool may_chain = (code >= kOpenAndX && code <= kWriteAndX) || code == kSessionSetupAndX ||
                           code == kTreeConnectAndX || code == kCreateAndX;
    command.is_chained = may_chain && words.size() >= 4 && words[0] != 0xff && word_at(words, 2) > offset;
    take(command);
    if (!command.is_chained) return;
    code = words[0];
    offset = word_at(words, 2);
  }
}

enum Smb2Code : uint16_t {
  kSessionSetup = 1,
  kTreeConnect = 3,
  kClose = 6,
  kRead = 8,
  kWrite = 9,
  kIoctl = 11
};

void read_smb2(Bytes rest, TakeCommand take) {
  constexpr size_t kHeaderSize = 64;
  constexpr uint32_t kPipeTransceive = 0x0011c017;
  while (rest.size() >= kHeaderSize) {
    const size_t next = dword_at(rest, 20);
    const Bytes message = next >= kHeaderSize ? slice(rest, 0, next) : rest;
    const Bytes body = message.subspan(kHeaderSize);
    rest = rest.subspan(message.size());
    Command command{Kind::other, 2, (message[16] & 1) != 0, qword_at(message, 24), next != 0};
    // The volatile half of a file's identifier tells open files apart.
    const auto set = [&](Kind kind, size_t file_at, size_t offset, size_t size) {
      command.kind = kind;
      command.file_id = qword_at(body, file_at + 8);
      command.data = slice(message, offset, size);
    };
    const uint16_t code = word_at(message, 12);
    const bool is_pipe_call = code == kIoctl && dword_at(body, 4) == kPipeTransceive;
    if (command.is_response) {
      if (code == kRead && word_at(body, 0) == 17)
        set(Kind::transfer, 0, word_at(body, 2) & 0xff, dword_at(body, 4));
      if (is_pipe_call) set(Kind::transfer, 8, dword_at(body, 32), dword_at(body, 36));
    } else {
      if (code == kRead) set(Kind::transfer, 16, 0, 0);
      if (code == kWrite) set(Kind::transfer, 16, word_at(body, 2), dword_at(body, 4));
      if (is_pipe_call) set(Kind::transfer, 8, dword_at(body, 24), dword_at(body, 28));
      if (code == kClose) set(Kind::close, 8, 0, 0);
      if (code == kSessionSetup) set(Kind::session_setup, 0, word_at(body, 12), word_at(body, 14));
      if (code == kTreeConnect) {
        command.kind = Kind::tree_connect;
        command.path = narrow_utf16(slice(message, word_at(body, 4), word_at(body, 6)));
      }
    }
    take(command);
  }
}

}  // namespace

std::string narrow_utf16(Bytes text) {
  std::string narrow;
  Cursor cursor(text);
  for (uint16_t unit = cursor.le16(); unit != 0; unit = cursor.le16())
    narrow += unit < 0x100 ? static_cast<char>(unit) : '?';
  return narrow;
}

bool read_commands(Bytes message, TakeCommand take) {
  if (as_text(slice(message, 1, 3)) != "SMB") return false;
  // The other first bytes mark messages that are encrypted or compressed.
  if (message[0] == 0xff && message.size() > 4) read_smb1(message, take);
  if (message[0] == 0xfe) read_smb2(message, take);
  return true;
}

}  // namespace weir::app::smb
