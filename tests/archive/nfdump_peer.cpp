#include "nfdump_peer.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "weir/base/text.h"

namespace weir::archive {
namespace {

using event::FlowRecord;

/// Fewer than fit in the smallest socket buffer that Linux gives by default.
constexpr uint64_t kDatagramsInFlight = 48;
constexpr size_t kRecordsPerDatagram = 10;

/// 0 if the program is not installed.
pid_t start_program(std::vector<std::string> words, int output) {
  std::vector<char*> arguments(words.size() + 1);
  std::transform(words.begin(), words.end(), arguments.begin(),
                 [](std::string& word) { return word.data(); });
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output < 0 ? STDERR_FILENO : output, STDOUT_FILENO);
  pid_t process = 0;
  const int failure = ::posix_spawnp(&process, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  return failure == 0 ? process : 0;
}

bool succeeds(pid_t process) {
  int status = -1;
  return process != 0 && ::waitpid(process, &status, 0) == process && status == 0;
}

void append_number(std::string& out, uint64_t value, size_t width) {
  while (width-- > 0) out.push_back(static_cast<char>(value >> 8 * width));
}

struct Element {
  uint16_t id;
  uint16_t width;
  Field field;
};

std::vector<Element> elements_for(std::span<const FlowRecord> records, bool v4) {
  const uint16_t width = v4 ? 4 : 16;
  std::vector<Element> elements{{152, 8, Field::start},
                                {153, 8, Field::end},
                                {static_cast<uint16_t>(v4 ? 8 : 27), width, Field::source},
                                {static_cast<uint16_t>(v4 ? 12 : 28), width, Field::destination},
                                {4, 1, Field::protocol},
                                {7, 2, Field::source_port},
                                {11, 2, Field::destination_port},
                                {6, 1, Field::tcp_flags},
                                {2, 8, Field::packets},
                                {1, 8, Field::bytes}};
  for (const Element element : {Element{5, 1, Field::tos},
                                {16, 4, Field::source_as},
                                {17, 4, Field::destination_as},
                                {10, 4, Field::input_interface},
                                {14, 4, Field::output_interface},
                                {9, 1, Field::source_mask},
                                {13, 1, Field::destination_mask},
                                {58, 2, Field::vlan},
                                {15, 4, Field::next_hop}}) {
    const auto is_set = [element](const FlowRecord& record) {
      return number_of(element.field, record) != 0 || address_of(element.field, record) != Address();
    };
    if (std::any_of(records.begin(), records.end(), is_set)) elements.push_back(element);
  }
  return elements;
}

std::string ipfix_message(uint32_t sequence, uint16_t set, const std::string& content) {
  std::string message;
  append_number(message, 10, 2);
  append_number(message, 20 + content.size(), 2);
  append_number(message, to_millis(wall_clock_now()) / 1000, 4);
  append_number(message, sequence, 4);
  append_number(message, 0, 4);
  append_number(message, set, 2);
  append_number(message, 4 + content.size(), 2);
  return message + content;
}

void append_record(std::string& out, const std::vector<Element>& elements, const FlowRecord& record) {
  for (const Element& element : elements) {
    const Address address = address_of(element.field, record);
    if (element.width == 16) append_number(out, address.high, 8);
    append_number(out, address.low | number_of(element.field, record), std::min<size_t>(element.width, 8));
  }
}

}  // namespace

bool has_nfdump() { return succeeds(start_program({"nfdump", "-V"}, -1)); }

Nfcapd::Nfcapd(const std::string& folder) : socket_(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  if (const FileDescriptor probe(::socket(AF_INET, SOCK_DGRAM, 0));
      ::bind(probe.get(), generic, size) != 0 || ::getsockname(probe.get(), generic, &size) != 0) {
    throw_errno("cannot find a free port");
  }
  port_ = ntohs(address.sin_port);
  ::mkdir(folder.c_str(), 0755);
  process_ = start_program(
      {"nfcapd", "-b", "127.0.0.1", "-p", std::to_string(port_), "-t", "86400", "-z", "-w", folder}, -1);
  if (process_ == 0) throw Error("nfcapd is not installed");
  if (!wait_until_read() || ::connect(socket_.get(), generic, size) != 0) {
    ::kill(process_, SIGKILL);
    succeeds(process_);
    throw Error("nfcapd did not start");
  }
}

Nfcapd::~Nfcapd() {
  wait_until_read();
  // It loses a signal that comes while it handles a datagram, so it is asked until it goes.
  do {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  } while (::waitpid(process_, nullptr, WNOHANG) == 0 && ::kill(process_, SIGTERM) == 0);
}

std::optional<uint64_t> Nfcapd::queued_bytes() const {
  // A line reads: slot: local:port remote:port state sending:received ...
  const std::string table = read_file("/proc/net/udp");
  const size_t line = table.find(fmt::format(":{:04X} 00000000:0000 07 ", port_));
  if (line == std::string::npos) return std::nullopt;
  return parse_number<uint64_t>(std::string_view(table).substr(table.find(':', line + 22) + 1, 8), 16);
}

bool Nfcapd::wait_until_read() const {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  while (queued_bytes() != 0) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::yield();
  }
  return true;
}

void Nfcapd::send(Bytes datagram) {
  if (++datagrams_ % kDatagramsInFlight == 0 && !wait_until_read()) throw Error("nfcapd has stopped reading");
  if (::send(socket_.get(), datagram.data(), datagram.size(), 0) < 0) throw_errno("cannot send to nfcapd");
}

void Nfcapd::send(std::span<const FlowRecord> records) {
  const std::array templates{elements_for(records, false), elements_for(records, true)};
  for (const bool v4 : {false, true}) {
    std::string content;
    append_number(content, 256 + v4, 2);
    append_number(content, templates[v4].size(), 2);
    for (const Element& element : templates[v4]) append_number(content, element.id << 16 | element.width, 4);
    send(as_bytes(ipfix_message(sequence_, 2, content)));
  }
  for (size_t done = 0; done < records.size();) {
    const bool v4 = records[done].source.is_v4();
    std::string content;
    size_t count = 0;
    for (; count < kRecordsPerDatagram && done < records.size() && records[done].source.is_v4() == v4;
         ++count) {
      append_record(content, templates[v4], records[done++]);
    }
    send(as_bytes(ipfix_message(sequence_, 256 + v4, content)));
    sequence_ += count;
  }
}

std::vector<std::string> nfdump_rows(const std::string& folder, const std::string& filter) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw_errno("cannot make a pipe");
  const FileDescriptor output(ends[0]);
  const pid_t process = start_program(
      {"nfdump", "-R", folder, "-q", "-N", "-6", "-o", "fmt:%tsr,%td,%sa,%da,%pr,%sp,%dp,%pkt,%byt", filter},
      ends[1]);
  ::close(ends[1]);
  std::string text;
  std::array<char, 65536> piece;
  for (ssize_t got = 0; (got = ::read(output.get(), piece.data(), piece.size())) > 0;)
    text.append(piece.data(), got);
  if (!succeeds(process)) throw Error(fmt::format("nfdump refused '{}': {}", filter, text));
  std::erase(text, ' ');
  std::vector<std::string> rows;
  for (const std::string_view line : split(text, '\n')) {
    if (!line.empty() && is_digit(line[0])) rows.emplace_back(line);
  }
  std::sort(rows.begin(), rows.end());
  return rows;
}

std::vector<std::string> archive_rows(const Archive& archive, const std::string& filter) {
  std::vector<std::string> rows;
  Query(archive, Table::flows, parse_filter(filter)).flows({}, [&rows](const FlowRecord& flow) {
    const bool icmp = flow.protocol == ip::kIcmp || flow.protocol == ip::kIcmpV6;
    const int64_t duration = flow.last_ms - flow.first_ms;
    const uint16_t port = flow.destination_port;
    rows.push_back(fmt::format(
        "{}.{:03},{}.{:03},{},{},{},{},{},{},{}", flow.first_ms / 1000, flow.first_ms % 1000, duration / 1000,
        duration % 1000, flow.source.to_string(), flow.destination.to_string(), flow.protocol,
        flow.source_port, icmp ? fmt::format("{}.{}", port >> 8, port & 0xff) : std::to_string(port),
        flow.packets, flow.bytes));
  });
  std::sort(rows.begin(), rows.end());
  return rows;
}

}  // namespace weir::archive
