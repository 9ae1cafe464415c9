#include "smb/smb.h"

#include "dcerpc/association.h"
#include "lines.h"
#include "smb/commands.h"
#include "weir/base/cursor.h"

namespace weir::app::smb {
namespace {

enum FieldIndex : size_t { kNamedPipe = dcerpc::kSmbVersion + 1, kShare, kUser, kDomain };

constexpr Field kFields[] = {
    text_field("dcerpc.iface", kComplete, kComplete),     number_field("dcerpc.opnum", kComplete, kComplete),
    text_field("dcerpc.stub_data", kComplete, kComplete), number_field("smb.version", kComplete, kComplete),
    text_field("smb.named_pipe", kComplete, kNever),      text_field("smb.share", kComplete, kNever),
    text_field("smb.ntlmssp_user", kComplete, kNever),    text_field("smb.ntlmssp_domain", kComplete, kNever),
};

constexpr std::string_view kAnomalies[] = {"malformed_data", "stub_too_long"};

constexpr size_t kNetbiosHeaderSize = 4;
/// Room for the longest RPC fragment. The rest of a longer message is a file's content.
constexpr size_t kLongestKept = 68 * kKiB;
constexpr size_t kEnoughToJudge = 256;
constexpr size_t kMostPipes = 64;
constexpr size_t kMostAwaited = 256;

/// A command that is not part of a remote call.
struct Notice final : Transaction {
  Notice(Session& owner, uint8_t smb_version) : session(owner), version(smb_version) { session.begin(*this); }

  void read(size_t field, Direction /*direction*/, Take take) override {
    if (field == dcerpc::kSmbVersion) take(session.number(version));
    if (field == (is_pipe() ? kNamedPipe : kShare)) take_if_set(take, path);
    if (field == kUser) take_if_set(take, user);
    if (field == kDomain) take_if_set(take, domain);
  }
  void describe(JsonWriter& json) override {
    json.begin_object("smb").field_if_set(is_pipe() ? "named_pipe" : "share", path);
    if (!user.empty()) json.begin_object("ntlmssp").field("domain", domain).field("user", user).end_object();
    json.end_object();
  }
  bool is_pipe() const { return contains_nocase(path, "\\ipc$"); }

  /// From an AUTHENTICATE_MESSAGE (MS-NLMP, section 2.2.1.3) anywhere in a security token.
  void read_credentials(Bytes token) {
    const size_t start = as_text(token).find(std::string_view("NTLMSSP\0\3\0\0\0", 12));
    if (start == kNowhere) return;
    const Bytes message = token.subspan(start);
    Cursor fields(message);
    fields.skip(28);
    for (std::string* name : {&domain, &user}) {
      const size_t size = fields.le32() & 0xffff;
      Cursor text(message);
      text.skip(fields.le32());
      *name = narrow_utf16(text.take(size));
    }
  }

  Session& session;
  uint8_t version;
  std::string path;
  std::string user;
  std::string domain;
};

/// Follows SMB as far as its rules need: shares, logins, and the remote calls in named pipes.
class SmbParser final : public Parser {
 public:
  explicit SmbParser(Session& session) : session_(session) {}

  void feed(Direction direction, Bytes data) override {
    MessageReader& reader = readers_[direction];
    const auto measure = [&](Bytes header) -> MessageReader::Size {
      const size_t size = kNetbiosHeaderSize + (load_be<uint32_t>(header.data()) & 0xffffff);
      if (header[0] >= 0x81 && header[0] <= 0x85 && size < 256)
        return {size, 0};  // the session service's own
      const Bytes message = header.subspan(kNetbiosHeaderSize);
      const bool sound = !reader.is_lost() || as_text(message).substr(0, 4).ends_with("SMB");
      return {header[0] == 0 && sound ? size : 0,
              size > header.size() && is_bulk(message) ? kEnoughToJudge : kLongestKept};
    };
    while (const auto message = reader.next(data, kNetbiosHeaderSize, measure)) {
      if (message->size() == kNetbiosHeaderSize) continue;
      const auto follow = [&](const Command& command) { read_command(direction, command); };
      if (!read_commands(message->subspan(kNetbiosHeaderSize), follow) &&
          !std::exchange(saw_malformed_, true)) {
        session_.anomaly("malformed_data", nullptr, direction);
      }
    }
    if (reader.take_fault()) session_.fault("malformed_data", nullptr, direction);
  }

  void skip(Direction direction, uint64_t size) override { readers_[direction].skip(size); }

  void finish() override {
    for (auto& [id, pipe] : pipes_) pipe.finish();
  }

  size_t memory() const override {
    constexpr size_t kAwaitedNode = 64;
    size_t bytes = sizeof *this + readers_.items[0].memory() + readers_.items[1].memory() +
                   awaited_.size() * kAwaitedNode;
    for (const auto& [id, pipe] : pipes_) bytes += pipe.memory();
    return bytes;
  }

 private:
  using Pipes = std::map<uint64_t, dcerpc::Association>;

  /// Whether the start of a message shows that the rest is of no interest, so that it need not be copied.
  bool is_bulk(Bytes start) const {
    if (start.size() < kEnoughToJudge) return false;
    bool bulk = true;
    read_commands(start.first(kEnoughToJudge), [&](const Command& command) {
      const bool is_file =
          command.kind == Command::Kind::transfer &&
          (command.is_response ? !awaited_.contains(command.message_id)
                               : !pipes_.contains(command.file_id) && !command.data.empty() &&
                                     dcerpc::fit_pdu(command.data) == Fit::no);
      bulk &= !command.is_chained && (is_file || command.kind == Command::Kind::other);
    });
    return bulk;
  }

  void read_command(Direction direction, const Command& command) {
    const bool is_new_version = std::exchange(versions_[direction], command.version) != command.version;
    if (is_new_version || command.kind == Command::Kind::tree_connect ||
        command.kind == Command::Kind::session_setup) {
      Notice notice(session_, command.version);
      notice.path = command.path;
      if (command.kind == Command::Kind::session_setup) notice.read_credentials(command.data);
      session_.advance(notice, direction, kComplete);
    }
    if (command.kind == Command::Kind::close) close_pipe(pipes_.find(command.file_id));
    if (command.kind != Command::Kind::transfer) return;
    if (command.is_response) {
      read_from_pipe(command);
    } else {
      write_to_pipe(command);
    }
  }

  /// A pipe is told by what is first written to it, so it is followed even if its opening was not seen.
  void write_to_pipe(const Command& command) {
    auto pipe = pipes_.find(command.file_id);
    if (pipe == pipes_.end()) {
      if (const Fit fit = dcerpc::fit_pdu(command.data); fit != Fit::client && fit != Fit::maybe) return;
      if (pipes_.size() == kMostPipes) {
        session_.count(Limit::transactions);
        close_pipe(pipes_.begin());
      }
      pipe = pipes_.try_emplace(command.file_id, session_, command.version).first;
    }
    if (awaited_.size() == kMostAwaited) awaited_.erase(awaited_.begin());
    awaited_[command.message_id] = command.file_id;
    pipe->second.feed_stream(Direction::to_server, command.data);
  }

  void read_from_pipe(const Command& command) {
    const auto request = awaited_.find(command.message_id);
    if (request == awaited_.end()) return;
    const auto pipe = pipes_.find(request->second);
    awaited_.erase(request);
    if (pipe != pipes_.end()) pipe->second.feed_stream(Direction::to_client, command.data);
  }

  void close_pipe(Pipes::iterator pipe) {
    if (pipe == pipes_.end()) return;
    pipe->second.finish();
    pipes_.erase(pipe);
  }

  Session& session_;
  PerDirection<MessageReader> readers_;
  PerDirection<uint8_t> versions_;
  bool saw_malformed_ = false;
  Pipes pipes_;
  std::map<uint64_t, uint64_t> awaited_;  ///< the pipe of each request, by its message's identifier
};

Fit probe(const Sample& sample) {
  constexpr uint8_t kSessionRequest = 0x81;
  if (sample.at(0) == kSessionRequest && sample.at(1) == 0) {
    if (sample.text.size() < 5) return Fit::maybe;
    return sample.at(2) == 0 && sample.at(3) >= 68 && sample.at(4) == 0x20 ? Fit::client : Fit::no;
  }
  if (sample.at(0) > kSessionRequest && sample.peer == "smb") return Fit::server;
  if (sample.at(0) != 0) return Fit::no;
  if (sample.text.size() < 8) return Fit::maybe;
  if (sample.at(4) < 0xfc || sample.text.substr(5, 3) != "SMB") return Fit::no;
  const size_t flags_at = sample.at(4) == 0xff ? 13 : 20;
  if (sample.at(4) < 0xfe || !sample.midstream || sample.text.size() <= flags_at) return Fit::either;
  return (sample.at(flags_at) & (sample.at(4) == 0xff ? 0x80 : 0x01)) != 0 ? Fit::server : Fit::client;
}

}  // namespace

Dissector dissector() {
  return {{"smb", kFields, kAnomalies}, Transports::tcp, probe, start_parser<SmbParser>};
}

}  // namespace weir::app::smb
