#pragma once

#include <array>
#include <deque>
#include <vector>

#include "digest.h"
#include "weir/app/conversation.h"

namespace weir::app {

/// The bounds on what a parser keeps or does. Each has a counter.
enum class Limit : uint8_t {
  undetected,
  line,
  headers,
  transactions,
  message,
  body,
  coding_layers,
  compression_bomb,
  mime_depth,
  values,
  dns_name,
  data_channels,
  count
};

/// The EVE record types that parsers write.
enum class Record : uint8_t { http, dns, mdns, tls, ssh, smtp, ftp, ftp_data, dcerpc, sip, fileinfo, count };
std::string_view record_name(Record record);

struct Context::State {
  State(const Settings& app_settings, const match::Settings& match_settings, Budget& flow_budget,
        CounterRegistry& counters, FunctionRef<bool(std::string_view)> wants);

  /// One for each layer of content coding, as an outer layer is still at work while an inner one runs.
  match::InflateScratch& inflate_scratch(size_t layer);

  /// The one T that a protocol keeps for all of a worker's flows.
  template <typename T>
  T& shared(ProtocolId protocol) {
    std::unique_ptr<Attachment>& slot = protocols[protocol].shared;
    if (!slot) slot = std::make_unique<T>();
    return static_cast<T&>(*slot);
  }

  struct PerProtocol {
    Counter* flows = nullptr;
    Counter* transactions = nullptr;  ///< null without a parser, like `errors`
    Counter* errors = nullptr;
    uint64_t fields_in_use = 0;
    std::unique_ptr<Attachment> shared;
  };

  const Settings settings;
  const match::Settings match;
  Budget& budget;
  Timestamp now;
  Digests digests;
  std::vector<PerProtocol> protocols;
  std::array<Counter*, static_cast<size_t>(Limit::count)> limits{};
  std::array<bool, static_cast<size_t>(Record::count)> wanted{};
  std::deque<std::array<uint8_t, 8>> numbers;  ///< the values of number fields, for one Listener call

 private:
  std::vector<std::unique_ptr<match::InflateScratch>> scratches_;
};

}  // namespace weir::app
