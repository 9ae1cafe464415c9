#include "context.h"

#include "dissector.h"
#include "weir/base/settings.h"

namespace weir::app {
namespace {

constexpr std::array<std::string_view, static_cast<size_t>(Record::count)> kRecordNames{
    "http", "dns", "mdns", "tls", "ssh", "smtp", "ftp", "ftp_data", "dcerpc", "sip", "fileinfo"};

struct LimitCounter {
  std::string_view name;
  std::string_view help;
};
constexpr std::array<LimitCounter, static_cast<size_t>(Limit::count)> kLimitCounters{{
    {"undetected", "Flows whose protocol showed only after their first bytes had been let go"},
    {"line", "Protocol lines that were cut to the longest kept"},
    {"headers", "Messages with more header lines or bytes than are kept"},
    {"transactions", "Transactions ended early because too many were open"},
    {"message", "Protocol messages that were cut to the longest kept"},
    {"body", "HTTP bodies longer than the configured body limit"},
    {"coding_layers", "HTTP bodies with more content codings than are undone"},
    {"compression_bomb", "HTTP bodies abandoned because they expand too much"},
    {"mime_depth", "MIME parts nested too deeply to be taken apart"},
    {"values", "Files, recipients, links or bindings past the most that one transaction lists"},
    {"dns_name", "DNS messages with a name that is too long or loops"},
    {"data_channels", "Announced FTP data channels that were forgotten to make room"},
}};

}  // namespace

std::string_view record_name(Record record) { return kRecordNames[static_cast<size_t>(record)]; }

void Settings::declare(SettingTable& table) {
  const std::string http = "app-layer.protocols.http.libhtp.default-config.";
  table.size(http + "request-body-limit", request_body_limit,
             "How much of each HTTP request body is inspected; 0 is all of it");
  table.size(http + "response-body-limit", response_body_limit,
             "How much of each HTTP response body is inspected; 0 is all of it");
  table.number(http + "response-body-decompress-layer-limit", coding_layer_limit, 1, 8,
               "How many content codings are undone on one HTTP body");
  table.size(http + "compression-bomb-limit", compression_bomb_limit,
             "What a connection's bodies may expand to beyond 2,048 times their size");
  table.flag(http + "double-decode-path", double_decode_path, "Undo %XX twice in the path of http.uri");
  table.flag(http + "double-decode-query", double_decode_query, "Undo %XX twice in the query of http.uri");
  table.choice("app-layer.protocols.tls.encryption-handling", encrypted_tls, {"track-only", "full", "bypass"},
               "With full, payload rules also run on TLS ciphertext");
  table.choice("app-layer.protocols.ssh.encryption-handling", encrypted_ssh, {"track-only", "full", "bypass"},
               "With full, payload rules also run on SSH ciphertext");
  table.choice("files.hash", hashing, {"all", "downloads", "none"},
               "Which fileinfo records get a SHA-256; downloads leaves out pages, scripts, styles and media");
}

Context::State::State(const Settings& app_settings, const match::Settings& match_settings,
                      Budget& flow_budget, CounterRegistry& counters,
                      FunctionRef<bool(std::string_view)> wants)
    : settings(app_settings), match(match_settings), budget(flow_budget) {
  for (const Dissector& dissector : dissectors()) {
    PerProtocol& entry = protocols.emplace_back();
    const std::string name(dissector.protocol.name);
    if (name.empty()) continue;
    entry.flows = &counters.counter("app_layer.flow." + name, "Flows recognised as " + name);
    if (dissector.start == nullptr) continue;
    entry.transactions = &counters.counter("app_layer.tx." + name, "Transactions of " + name);
    entry.errors = &counters.counter("app_layer.error." + name + ".parser",
                                     "Times that the " + name + " parser lost its place in a flow");
  }
  for (size_t i = 0; i < limits.size(); ++i) {
    const LimitCounter& limit = kLimitCounters[i];
    limits[i] = &counters.counter("app_layer.limit." + std::string(limit.name), limit.help);
  }
  for (size_t i = 0; i < wanted.size(); ++i) wanted[i] = wants(kRecordNames[i]);
}

match::InflateScratch& Context::State::inflate_scratch(size_t layer) {
  if (scratches_.size() <= layer) scratches_.resize(layer + 1);
  if (!scratches_[layer]) scratches_[layer] = std::make_unique<match::InflateScratch>(match);
  return *scratches_[layer];
}

Context::Context(const Settings& settings, const match::Settings& match, Budget& budget,
                 CounterRegistry& counters, FunctionRef<bool(std::string_view)> wants)
    : state_(std::make_unique<State>(settings, match, budget, counters, wants)) {}

Context::~Context() = default;

void Context::set_time(Timestamp now) { state_->now = now; }

void Context::set_fields_in_use(ProtocolId protocol, uint64_t fields) {
  state_->protocols[protocol].fields_in_use = fields;
}

}  // namespace weir::app
