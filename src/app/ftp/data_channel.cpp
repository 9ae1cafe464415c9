#include "ftp/data_channel.h"

#include <map>

#include "files/files.h"

namespace weir::app::ftp {
namespace {

constexpr Stage kTransferNamed = 1;

constexpr Field kDataFields[] = {
    body_field("file.data", kTransferNamed, kTransferNamed),
    text_field("file.name", kTransferNamed, kTransferNamed),
    number_field("file.size", kComplete, kComplete),
    text_field("file.md5", kComplete, kComplete),
    text_field("file.sha1", kComplete, kComplete),
    text_field("file.sha256", kComplete, kComplete),
    text_field("ftpdata.command", kTransferNamed, kTransferNamed),
};

/// The two hosts, the lower first, and the listening port.
using ChannelKey = std::tuple<Address, Address, uint16_t>;

struct AnnouncedChannels final : Attachment {
  std::map<ChannelKey, std::shared_ptr<Transfer>> transfers;
};

ProtocolId data_protocol() {
  static const ProtocolId id = find_protocol("ftp-data");
  return id;
}

auto& announced(const Session& session) {
  return session.context.shared<AnnouncedChannels>(data_protocol()).transfers;
}

ChannelKey channel_key(const Ends& ends, uint16_t port) {
  return {std::min(ends.client.address, ends.server.address),
          std::max(ends.client.address, ends.server.address), port};
}

/// One file, in whichever direction sends.
class DataParser final : public Parser, public Transaction {
 public:
  explicit DataParser(Session& session) : session_(session) { session.begin(*this); }

  void feed(Direction direction, Bytes data) override {
    if (open(direction)) files_.write(data);
  }
  void skip(Direction direction, uint64_t size) override {
    if (open(direction)) files_.skip(size);
  }
  void close(Direction direction) override {
    if (sender_ != direction || !files_.is_open()) return;
    files_.close(true, [&](JsonWriter& json) { write_transfer(json); });
    session_.advance(*this, direction, kComplete);
    session_.log(Record::ftp_data, *this, direction, [&](JsonWriter& json) { write_transfer(json); });
  }
  Transaction* current(Direction /*direction*/) override { return this; }
  size_t memory() const override { return sizeof *this + files_.memory(); }

  void read(size_t field, Direction /*direction*/, Take take) override {
    if (field < kFileFieldCount) return files_.read(field, take);
    take_if_set(take, transfer->command);
  }
  void describe(JsonWriter& json) override {
    write_transfer(json);
    files_.describe(json, id);
  }

  std::shared_ptr<Transfer> transfer = std::make_shared<Transfer>();

 private:
  bool open(Direction direction) {
    if (sender_) return sender_ == direction;
    sender_ = direction;
    // A command that is seen only after the data must not change what rules have read.
    transfer = std::make_shared<Transfer>(*transfer);
    files_.open(session_, *this, direction, transfer->file_name, {});
    session_.advance(*this, direction, kTransferNamed);
    return true;
  }

  void write_transfer(JsonWriter& json) const {
    std::string command = transfer->command;
    for (char& c : command) c = static_cast<char>(c - 'a' + 'A');
    json.begin_object("ftp_data")
        .field_if_set("filename", transfer->file_name)
        .field_if_set("command", command)
        .end_object();
  }

  Session& session_;
  Files files_;
  std::optional<Direction> sender_;
};

}  // namespace

Announcement::Announcement(Session& control, uint16_t port) : control_(control), port_(port) {
  announced(control)[channel_key(control.ends, port)] = transfer_;
}

Announcement::~Announcement() {
  if (!is_claimed()) announced(control_).erase(channel_key(control_.ends, port_));
}

bool Announcement::is_claimed() const {
  const auto& transfers = announced(control_);
  const auto found = transfers.find(channel_key(control_.ends, port_));
  return found == transfers.end() || found->second != transfer_;
}

bool claim_data_channel(Session& session, std::unique_ptr<Parser>& parser) {
  auto& transfers = announced(session);
  auto found = transfers.find(channel_key(session.ends, session.ends.server.port));
  if (found == transfers.end() && session.ends.midstream)
    found = transfers.find(channel_key(session.ends, session.ends.client.port));
  if (found == transfers.end()) return false;
  session.protocol = data_protocol();
  auto data = std::make_unique<DataParser>(session);
  data->transfer = std::move(found->second);
  transfers.erase(found);
  parser = std::move(data);
  return true;
}

Dissector data_dissector() {
  return {{"ftp-data", kDataFields}, Transports::tcp, nullptr, start_parser<DataParser>};
}

}  // namespace weir::app::ftp
