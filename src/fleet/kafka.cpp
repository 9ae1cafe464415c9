#include "kafka.h"

#include <fmt/format.h>
#include <librdkafka/rdkafka.h>

#include "eve_line.h"
#include "password.h"
#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::fleet {
namespace {

using KafkaProperties = std::vector<std::pair<std::string, std::string>>;

KafkaProperties kafka_properties(const KafkaSettings& settings, const std::string& sensor) {
  const bool sasl = settings.sasl != KafkaSettings::Sasl::none;
  // Either slip would send events in the clear, or as nobody, to an operator who believes otherwise.
  if (!settings.tls && !(settings.ca_file + settings.certificate_file + settings.key_file).empty()) {
    throw Error("fleet.kafka names a certificate or key, but fleet.kafka.tls is off");
  }
  if (sasl == settings.username.empty() || sasl == settings.password_file.empty()) {
    throw Error("fleet.kafka.sasl, fleet.kafka.username and fleet.kafka.password-file go together");
  }
  KafkaProperties properties{
      {"bootstrap.servers", fmt::format("{}", fmt::join(settings.brokers, ","))},
      {"client.id", "weir-" + sensor},
      {"acks", "all"},
      {"compression.type", "lz4"},
      // The Java client's partitioner, so that other producers put a flow on the same partition.
      {"partitioner", "murmur2_random"},
      // The spool does the waiting. This only decides how soon an outage is noticed.
      {"message.timeout.ms", "10000"},
      // Less than that, or a missing topic would be reported as a timeout.
      {"topic.metadata.propagation.max.ms", "2000"},
      {"reconnect.backoff.max.ms", "2000"},
      {"security.protocol", std::string(sasl ? "sasl_" : "") + (settings.tls ? "ssl" : "plaintext")}};
  if (settings.tls) properties.emplace_back("ssl.endpoint.identification.algorithm", "https");
  if (!settings.ca_file.empty()) properties.emplace_back("ssl.ca.location", settings.ca_file);
  if (!settings.certificate_file.empty())
    properties.emplace_back("ssl.certificate.location", settings.certificate_file);
  if (!settings.key_file.empty()) properties.emplace_back("ssl.key.location", settings.key_file);
  if (sasl) {
    constexpr const char* kMechanisms[] = {"", "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"};
    properties.emplace_back("sasl.mechanism", kMechanisms[static_cast<size_t>(settings.sasl)]);
    properties.emplace_back("sasl.username", settings.username);
    properties.emplace_back("sasl.password", read_password(settings.password_file));
  }
  properties.insert(properties.end(), settings.properties.begin(), settings.properties.end());
  // Without a report for every message, none could be taken off the spool.
  properties.emplace_back("delivery.report.only.error", "false");
  return properties;
}

class KafkaTransport final : public Transport {
 public:
  KafkaTransport(const KafkaSettings& settings, const std::string& sensor, CounterRegistry& counters)
      : properties_(kafka_properties(settings, sensor)),
        topic_name_(settings.topic),
        rejected_(counters.counter("fleet.kafka.rejected",
                                   "Records that Kafka will never take, such as too large")) {
    open();
  }

  void deliver(std::vector<SpooledLine>& lines) override {
    // After a fatal error, which an idempotent producer can have, librdkafka takes nothing more.
    if (!topic_ || rd_kafka_fatal_error(producer_.get(), nullptr, 0) != RD_KAFKA_RESP_ERR_NO_ERROR) open();
    failure_ = RD_KAFKA_RESP_ERR_NO_ERROR;
    std::vector<SpooledLine*> all;
    all.reserve(lines.size());
    for (SpooledLine& line : lines) all.push_back(&line);
    send(all);
    std::erase_if(lines, [](const SpooledLine& line) { return line.text.empty(); });
    const std::string detail = std::exchange(connection_error_, "");
    if (lines.empty()) return;
    // A broker's own answer says more than what last befell some connection.
    if (failure_ > RD_KAFKA_RESP_ERR_NO_ERROR || failure_ == RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC)
      throw Error(fmt::format("topic {}: {}", printable(topic_name_), rd_kafka_err2str(failure_)));
    if (!detail.empty()) throw Error(printable(detail));
    throw Error(failure_ != RD_KAFKA_RESP_ERR_NO_ERROR ? rd_kafka_err2str(failure_)
                                                       : "the brokers did not answer in time");
  }

  void interrupt() override { interrupted_ = true; }

 private:
  void open() {
    topic_.reset();
    producer_.reset();
    std::array<char, 512> message{};
    std::unique_ptr<rd_kafka_conf_t, decltype(&rd_kafka_conf_destroy)> conf(rd_kafka_conf_new(),
                                                                            rd_kafka_conf_destroy);
    for (const auto& [name, value] : properties_) {
      if (rd_kafka_conf_set(conf.get(), name.c_str(), value.c_str(), message.data(), message.size()) !=
          RD_KAFKA_CONF_OK) {
        throw Error("fleet.kafka: " + printable(message.data()));
      }
    }
    rd_kafka_conf_set_opaque(conf.get(), this);
    rd_kafka_conf_set_log_cb(conf.get(), [](const rd_kafka_t*, int, const char*, const char*) {});
    rd_kafka_conf_set_error_cb(conf.get(), [](rd_kafka_t*, int code, const char* reason, void* self) {
      if (code != RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN)
        static_cast<KafkaTransport*>(self)->connection_error_ = reason;
    });
    rd_kafka_conf_set_dr_msg_cb(conf.get(), [](rd_kafka_t*, const rd_kafka_message_t* report, void* self) {
      static_cast<KafkaTransport*>(self)->settle(*static_cast<SpooledLine*>(report->_private), report->err);
    });
    producer_.reset(rd_kafka_new(RD_KAFKA_PRODUCER, conf.get(), message.data(), message.size()));
    if (!producer_) throw Error("fleet.kafka: " + printable(message.data()));
    std::ignore = conf.release();  // the producer owns it now
    if (!topic_name_.empty()) topic_.reset(rd_kafka_topic_new(producer_.get(), topic_name_.c_str(), nullptr));
    if (!topic_) throw Error("fleet.kafka.topic: bad value '" + printable(topic_name_) + "'");
  }

  /// A broker refuses a batch as a whole, for its size or for one bad record. So refused lines go again in
  /// halves, and only one that is refused alone is given up.
  void send(std::span<SpooledLine* const> lines) {
    if (failure_ != RD_KAFKA_RESP_ERR_NO_ERROR) return;
    for (SpooledLine* line : lines) {
      if (!interrupted_) produce(*line);
    }
    // Reports point into `lines`, so none may be outstanding on return.
    while (unsettled_ != 0) {
      if (interrupted_) rd_kafka_purge(producer_.get(), RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT);
      rd_kafka_poll(producer_.get(), 100);
    }
    const std::vector<SpooledLine*> refused = std::exchange(refused_, {});
    if (refused.empty()) return;
    if (lines.size() == 1) {
      rejected_.add();
      lines[0]->text = {};
      return;
    }
    send(std::span(refused).first(refused.size() / 2));
    send(std::span(refused).subspan(refused.size() / 2));
  }

  void produce(SpooledLine& line) {
    if (line.text.empty()) return;
    const std::string_view key = community_id_of(line.text);
    value_.assign(line.text.substr(0, line.text.size() - 1));
    fmt::format_to(std::back_inserter(value_), R"(,"event_id":"{:016x}"}})", line.id);
    ++unsettled_;
    while (rd_kafka_produce(topic_.get(), RD_KAFKA_PARTITION_UA, RD_KAFKA_MSG_F_COPY, value_.data(),
                            value_.size(), key.empty() ? nullptr : key.data(), key.size(), &line) != 0) {
      const rd_kafka_resp_err_t error = rd_kafka_last_error();
      if (error != RD_KAFKA_RESP_ERR__QUEUE_FULL || interrupted_) return settle(line, error);
      rd_kafka_poll(producer_.get(), 100);
    }
  }

  /// Empties a line that was delivered.
  void settle(SpooledLine& line, rd_kafka_resp_err_t error) {
    --unsettled_;
    switch (error) {
      case RD_KAFKA_RESP_ERR_NO_ERROR: line.text = {}; break;
      case RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE:
      case RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE:
      case RD_KAFKA_RESP_ERR_INVALID_RECORD: refused_.push_back(&line); break;
      default:
        if (!interrupted_) failure_ = error;
    }
  }

  KafkaProperties properties_;
  std::string topic_name_;
  Counter& rejected_;
  std::atomic<bool> interrupted_ = false;
  size_t unsettled_ = 0;
  std::vector<SpooledLine*> refused_;
  rd_kafka_resp_err_t failure_ = RD_KAFKA_RESP_ERR_NO_ERROR;
  std::string connection_error_;
  std::string value_;
  std::unique_ptr<rd_kafka_t, decltype(&rd_kafka_destroy)> producer_{nullptr, rd_kafka_destroy};
  std::unique_ptr<rd_kafka_topic_t, decltype(&rd_kafka_topic_destroy)> topic_{nullptr,
                                                                              rd_kafka_topic_destroy};
};

}  // namespace

std::unique_ptr<Transport> make_kafka_transport(const KafkaSettings& settings, const std::string& sensor,
                                                CounterRegistry& counters) {
  return std::make_unique<KafkaTransport>(settings, sensor, counters);
}

}  // namespace weir::fleet
