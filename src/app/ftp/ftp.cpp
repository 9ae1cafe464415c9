#include "ftp/ftp.h"

#include <list>

#include "ftp/data_channel.h"
#include "lines.h"

namespace weir::app::ftp {
namespace {

enum FieldIndex : size_t {
  kCommand,
  kCommandData,
  kBounce,
  kReply,
  kCompletionCode,
  kReplyReceived,
  kMode,
  kDynamicPort
};

constexpr Field kFields[] = {
    text_field("ftp.command", kComplete, kNever),
    text_field("ftp.command_data", kComplete, kNever),
    number_field("ftp.bounce", kComplete, kNever),
    text_field("ftp.reply", kNever, kComplete),
    text_field("ftp.completion_code", kNever, kComplete),
    number_field("ftp.reply_received", kNever, kComplete),
    text_field("ftp.mode", kNever, kComplete),
    number_field("ftp.dynamic_port", kNever, kComplete),
};

constexpr std::string_view kAnomalies[] = {"request_command_too_long", "response_command_too_long",
                                           "too_many_transactions"};

constexpr size_t kLongestLine = 4 * kKiB;
constexpr size_t kMostReplyLines = 64;
constexpr size_t kMostOpenCommands = 128;
constexpr size_t kMostAnnouncements = 16;

/// "192,168,0,1,4,1" anywhere in `text` (RFC 959, section 4.1.2).
std::optional<Endpoint> parse_host_port(std::string_view text) {
  const size_t comma = text.find(',');
  if (comma == kNowhere) return std::nullopt;
  text.remove_prefix(text.substr(0, comma).find_last_not_of("0123456789") + 1);
  uint64_t value = 0;
  for (int i = 0; i < 6; ++i) {
    text = trim(text);
    const auto byte = parse_number<uint8_t>(take_front(text, text.find_first_not_of("0123456789")));
    if (!byte) return std::nullopt;
    value = value << 8 | *byte;
    take_front(text, 1);
  }
  return Endpoint{Address::v4(static_cast<uint32_t>(value >> 16)), static_cast<uint16_t>(value)};
}

/// "|1|192.168.0.1|1025|", in which a server leaves the address out (RFC 2428).
std::optional<Endpoint> parse_extended(std::string_view text) {
  if (text.empty()) return std::nullopt;
  const char delimiter = take_front(text, 1)[0];
  take_until(text, delimiter);
  const auto address = Address::parse(take_until(text, delimiter));
  const auto port = parse_number<uint16_t>(take_until(text, delimiter));
  return port ? std::optional(Endpoint{address.value_or(Address{}), *port}) : std::nullopt;
}

/// A command and its replies.
struct Command final : Transaction {
  explicit Command(Session& owner) : session(owner) { session.begin(*this); }

  void read(size_t field, Direction /*direction*/, Take take) override {
    switch (field) {
      case kCommand: return take_if_set(take, verb);
      case kCommandData: return take_if_set(take, argument);
      case kBounce: return take(session.number(bounces ? 1 : 0));
      case kReplyReceived: return take(session.number(codes.empty() ? 0 : 1));
      case kMode: return take_if_set(take, mode);
      case kDynamicPort:
        if (!mode.empty()) take(session.number(port));
        return;
      default:
        for (const std::string& text : field == kReply ? replies : codes) take(as_bytes(text));
    }
  }

  void describe(JsonWriter& json) override {
    json.begin_object("ftp").field_if_set("command", verb).field_if_set("command_data", argument);
    if (!verb.empty()) json.field("command_truncated", truncated[Direction::to_server]);
    for (const auto* list : {&codes, &replies}) {
      if (list->empty()) continue;
      json.begin_array(list == &codes ? "completion_code" : "reply");
      for (const std::string& text : *list) json.value(text);
      json.end_array();
    }
    if (!mode.empty()) json.field("dynamic_port", port).field("mode", mode);
    json.field("reply_received", codes.empty() ? "no" : "yes")
        .field("reply_truncated", truncated[Direction::to_client]);
    json.end_object();
  }

  Session& session;
  std::string verb;  ///< in upper case; empty for the greeting
  std::string argument;
  std::vector<std::string> codes;
  std::vector<std::string> replies;
  std::string_view mode;
  uint16_t port = 0;
  bool bounces = false;
  PerDirection<bool> truncated;
  size_t memory = sizeof(Command);
};

class FtpParser final : public Parser {
 public:
  explicit FtpParser(Session& session) : session_(session) {}

  void feed(Direction direction, Bytes bytes) override {
    std::string_view data = as_text(bytes);
    const bool from_client = direction == Direction::to_server;
    // The server's consent may be out of sight.
    bool starts_tls = from_client && data[0] == '\x16' && !open_.empty() && open_.back().verb == "AUTH";
    while (!starts_tls) {
      const auto line = lines_[direction].next(data, kLongestLine);
      if (!line) return;
      if (line->empty()) continue;
      if (from_client) {
        read_command(*line);
      } else {
        starts_tls = read_reply(*line);
      }
    }
    Handover next{"tls"};
    next.unread[direction] = data;
    session_.hand_over(std::move(next));
  }

  void skip(Direction direction, uint64_t /*size*/) override {
    lines_[direction].reset();
    if (direction == Direction::to_client) continued_code_.clear();
  }

  void finish() override {
    while (!open_.empty()) end_oldest();
  }

  Transaction* current(Direction direction) override {
    if (open_.empty()) return nullptr;
    return direction == Direction::to_server ? &open_.back() : &open_.front();
  }

  size_t memory() const override {
    size_t bytes = sizeof *this + lines_.items[0].memory() + lines_.items[1].memory();
    for (const Command& command : open_) bytes += command.memory;
    for (const Announcement& announcement : announcements_)
      bytes += 256 + announcement.transfer().file_name.size();
    return bytes;
  }

 private:
  void note_if_cut(Command& command, Direction direction) {
    if (!lines_[direction].was_cut()) return;
    command.truncated[direction] = true;
    session_.count(Limit::line);
    session_.anomaly(
        direction == Direction::to_server ? "request_command_too_long" : "response_command_too_long",
        &command, direction);
  }

  void read_command(std::string_view line) {
    if (open_.size() == kMostOpenCommands) {
      session_.count(Limit::transactions);
      if (server_spoke_) session_.anomaly("too_many_transactions", &open_.front(), Direction::to_server);
      end_oldest();
    }
    Command& command = open_.emplace_back(session_);
    command.memory += line.size();
    command.verb = take_word(line);
    command.argument = line;
    const std::string verb = to_lower(command.verb);
    for (char& c : command.verb) c = is_alpha(c) ? static_cast<char>(c & ~0x20) : c;

    if (const auto target = verb == "port"   ? parse_host_port(line)
                            : verb == "eprt" ? parse_extended(line)
                                             : std::nullopt) {
      command.bounces = target->address != session_.ends.client.address;
      announce(command, "active", target->port);
    }
    constexpr std::string_view kTransfers[] = {"retr", "stor", "appe", "stou", "list", "nlst", "mlsd"};
    if (!announcements_.empty() &&
        std::find(std::begin(kTransfers), std::end(kTransfers), verb) != std::end(kTransfers)) {
      Transfer& transfer = announcements_.back().transfer();
      if (transfer.command.empty()) transfer = {verb, command.argument};
    }
    note_if_cut(command, Direction::to_server);
    session_.advance(command, Direction::to_server, kComplete);
  }

  /// True if TLS follows.
  bool read_reply(std::string_view line) {
    server_spoke_ = true;
    Command& command = open_.empty() ? open_.emplace_back(session_) : open_.front();
    const std::string_view code = line.substr(0, 3);
    const bool has_code = code.size() == 3 && std::all_of(code.begin(), code.end(), is_digit) &&
                          (continued_code_.empty() || code == continued_code_);
    const bool continues = line.size() > 3 && line[3] == '-';
    if (has_code) continued_code_ = continues ? code : "";
    if (has_code) take_front(line, 4);
    if (command.replies.size() < kMostReplyLines) {
      command.memory += 2 * sizeof(std::string) + line.size();
      if (has_code && !continues) command.codes.emplace_back(code);
      command.replies.emplace_back(line);
    } else if (!std::exchange(command.truncated[Direction::to_client], true)) {
      session_.count(Limit::values);
    }
    note_if_cut(command, Direction::to_client);
    if (!has_code || continues || code[0] == '1') return false;

    if (code == "229") take_until(line, '(');
    if (const auto target = code == "227"   ? parse_host_port(line)
                            : code == "229" ? parse_extended(line)
                                            : std::nullopt) {
      announce(command, "passive", target->port);
    }
    const bool starts_tls = code == "234" && command.verb == "AUTH";
    end_oldest();
    return starts_tls;
  }

  void announce(Command& command, std::string_view mode, uint16_t port) {
    command.mode = mode;
    command.port = port;
    // Otherwise one command would be enough to pass a connection to a real service off as a file.
    if (port < 1024) return;
    announcements_.remove_if([](const Announcement& earlier) { return earlier.is_claimed(); });
    if (announcements_.size() == kMostAnnouncements) {
      session_.count(Limit::data_channels);
      announcements_.pop_front();
    }
    announcements_.emplace_back(session_, port);
  }

  void end_oldest() {
    Command& command = open_.front();
    session_.advance(command, Direction::to_client, kComplete);
    session_.log(Record::ftp, command, Direction::to_server,
                 [&](JsonWriter& json) { command.describe(json); });
    open_.pop_front();
  }

  Session& session_;
  PerDirection<LineReader> lines_;
  std::list<Command> open_;
  std::list<Announcement> announcements_;
  std::string continued_code_;  ///< of a reply of several lines, until its last
  bool server_spoke_ = false;
};

Fit probe(const Sample& sample) {
  constexpr std::string_view kOpenings[] = {"USER ", "PASS ", "PORT ", "FEAT", "AUTH TLS", "AUTH SSL"};
  if (sample.text.starts_with("220")) {
    return sample.peer == "ftp" || sample.uses_port(21) || sample.text.starts_with("220 (") ? Fit::server
                                                                                            : Fit::no;
  }
  return fit_any_nocase(sample.text, kOpenings, Fit::client);
}

}  // namespace

Dissector dissector() {
  return {{"ftp", kFields, kAnomalies}, Transports::tcp, probe, start_parser<FtpParser>};
}

}  // namespace weir::app::ftp
