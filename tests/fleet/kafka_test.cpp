#include <gmock/gmock.h>
#include <librdkafka/rdkafka.h>
#include <librdkafka/rdkafka_mock.h>

#include <set>

#include "eve_line.h"
#include "sensor.h"
#include "weir/base/error.h"

namespace weir::fleet {
namespace {

using testing::HasSubstr;

struct Consumed {
  std::string key;
  std::string value;
  int partition;
};

class KafkaTest : public testing::Test {
 protected:
  static constexpr int kPartitions = 3;

  KafkaTest() : host(client({})), cluster(rd_kafka_mock_cluster_new(host, 1)) {
    rd_kafka_mock_topic_create(cluster, "weir", kPartitions, 1);
    settings.kafka.brokers = {rd_kafka_mock_cluster_bootstraps(cluster)};
    settings.kafka.properties = {
        {"message.timeout.ms", "500"}, {"reconnect.backoff.ms", "10"}, {"reconnect.backoff.max.ms", "20"}};
  }
  ~KafkaTest() override {
    rd_kafka_mock_cluster_destroy(cluster);
    rd_kafka_destroy(host);
  }

  static rd_kafka_t* client(const std::map<std::string, std::string>& properties) {
    rd_kafka_conf_t* conf = rd_kafka_conf_new();
    rd_kafka_conf_set(conf, "log_level", "0", nullptr, 0);
    for (const auto& [name, value] : properties)
      rd_kafka_conf_set(conf, name.c_str(), value.c_str(), nullptr, 0);
    return rd_kafka_new(RD_KAFKA_CONSUMER, conf, nullptr, 0);
  }

  std::vector<Consumed> consume() {
    rd_kafka_t* consumer = client({{"bootstrap.servers", settings.kafka.brokers[0]},
                                   {"enable.partition.eof", "true"},
                                   {"fetch.wait.max.ms", "1"}});
    rd_kafka_topic_t* topic = rd_kafka_topic_new(consumer, "weir", nullptr);
    rd_kafka_queue_t* queue = rd_kafka_queue_new(consumer);
    for (int partition = 0; partition < kPartitions; ++partition)
      rd_kafka_consume_start_queue(topic, partition, 0, queue);
    std::vector<Consumed> all;
    for (int ended = 0; ended < kPartitions;) {
      rd_kafka_message_t* message = rd_kafka_consume_queue(queue, 30'000);
      if (message == nullptr) break;
      if (message->err == RD_KAFKA_RESP_ERR_NO_ERROR) {
        all.push_back({{static_cast<char*>(message->key), message->key_len},
                       {static_cast<char*>(message->payload), message->len},
                       message->partition});
      }
      ended += message->err == RD_KAFKA_RESP_ERR__PARTITION_EOF ? 1 : 0;
      rd_kafka_message_destroy(message);
    }
    for (int partition = 0; partition < kPartitions; ++partition) rd_kafka_consume_stop(topic, partition);
    rd_kafka_queue_destroy(queue);
    rd_kafka_topic_destroy(topic);
    rd_kafka_destroy(consumer);
    return all;
  }

  /// Answers the next request to produce with `error`.
  void refuse_once(rd_kafka_resp_err_t error) { rd_kafka_mock_push_request_errors(cluster, 0, 1, error); }

  test::TempDir dir;
  Settings settings{.spool = quick_spool(dir)};
  rd_kafka_t* host;
  rd_kafka_mock_cluster_t* cluster;
};

TEST_F(KafkaTest, EventsSurviveAnOutageAndARestart) {
  uint32_t sid = 0;
  const auto emit = [&sid](Sensor& sensor) {
    for (int i = 0; i < 100; ++i) sensor.emit(numbered_alert(sid++));
    sensor.flush();
  };
  settings.spool.drain_time = Duration(0);
  {
    Sensor sensor(settings, true);
    const auto delivered = [&sensor] { return sensor.counters.value("fleet.kafka.delivered"); };
    emit(sensor);
    ASSERT_TRUE(eventually([&] { return delivered() == 100; }));
    rd_kafka_mock_broker_set_down(cluster, 1);
    emit(sensor);
    ASSERT_TRUE(eventually([&] { return sensor.counters.value("fleet.kafka.failures") != 0; }));
    rd_kafka_mock_broker_set_up(cluster, 1);
    ASSERT_TRUE(eventually([&] { return delivered() == 200; }));
    rd_kafka_mock_broker_set_down(cluster, 1);
    emit(sensor);
    sensor.close();
    EXPECT_THAT(sensor.reports(),
                testing::ContainsRegex("wait in the spool.*takes events again.*for the next run"));
  }
  rd_kafka_mock_broker_set_up(cluster, 1);
  settings.spool.drain_time = std::chrono::minutes(1);
  Sensor(settings, false).close();

  std::set<std::string> distinct;
  std::set<std::string> ids;
  std::set<std::pair<std::string, int>> placements;
  for (const Consumed& message : consume()) {
    ASSERT_THAT(message.value,
                testing::MatchesRegex(R"(\{"timestamp".*,"host":"edge\\t1","event_id":"[0-9a-f]{16}"\})"));
    ASSERT_THAT(message.value, HasSubstr(",\"community_id\":\"" + message.key + "\","));
    distinct.insert(message.value);
    ids.insert(message.value.substr(message.value.size() - 18));
    placements.emplace(message.key, message.partition);
  }
  EXPECT_EQ(distinct.size(), 300);
  EXPECT_EQ(ids.size(), 300);
  EXPECT_EQ(placements.size(), 10);
}

TEST_F(KafkaTest, ARecordThatIsTooLargeDoesNotHoldUpTheRest) {
  settings.kafka.properties["message.max.bytes"] = "2000";
  Sensor sensor(settings, false);
  const std::string message(3000, 'x');
  event::Alert large = numbered_alert(1);
  large.signature.message = message;
  sensor.emit(large);
  sensor.emit(numbered_alert(2));
  EXPECT_THAT([&] { sensor.close(); }, testing::ThrowsMessage<Error>(HasSubstr("rejected 1 records")));
  EXPECT_EQ(consume().size(), 1);
}

TEST_F(KafkaTest, ABatchThatIsRefusedGoesAgainInParts) {
  settings.spool.flush_interval = std::chrono::minutes(1);
  for (const auto error : {RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE, RD_KAFKA_RESP_ERR_INVALID_RECORD}) {
    refuse_once(error);
    Sensor sensor(settings, false);
    for (uint32_t sid = 0; sid < 50; ++sid) sensor.emit(numbered_alert(sid));
    sensor.close();
    EXPECT_EQ(sensor.reports(), "");
  }
  EXPECT_EQ(consume().size(), 100);
}

TEST_F(KafkaTest, ARecordThatIsRefusedAloneIsGivenUp) {
  refuse_once(RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE);
  Sensor sensor(settings, false);
  sensor.emit(numbered_alert(1));
  EXPECT_THAT([&] { sensor.close(); }, testing::ThrowsMessage<Error>(HasSubstr("rejected 1 records")));
}

TEST_F(KafkaTest, AProducerIsReplacedAfterAFatalError) {
  settings.kafka.properties = {{"enable.idempotence", "true"}};
  refuse_once(RD_KAFKA_RESP_ERR_OUT_OF_ORDER_SEQUENCE_NUMBER);
  Sensor sensor(settings, false);
  sensor.emit(numbered_alert(1));
  sensor.close();
  EXPECT_THAT(sensor.reports(), HasSubstr("takes events again"));
  EXPECT_EQ(consume().size(), 1);
}

TEST_F(KafkaTest, AMissingTopicIsNamed) {
  settings.kafka.properties = {};
  settings.spool.drain_time = Duration(0);
  rd_kafka_mock_topic_set_error(cluster, "weir", RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART);
  Sensor sensor(settings, false);
  sensor.emit(numbered_alert(1));
  sensor.flush();
  ASSERT_TRUE(eventually([&] { return !sensor.reports().empty(); }));
  EXPECT_THAT(sensor.reports(), testing::ContainsRegex("topic weir: .*Unknown topic"));
}

// The mock cluster speaks neither protocol, so this shows that weir insists on them.
TEST_F(KafkaTest, WithTlsOrSaslNothingGoesToABrokerThatLacksThem) {
  settings.spool.drain_time = Duration(0);
  Settings tls = settings;
  tls.kafka.tls = true;
  Settings sasl = settings;
  sasl.kafka.sasl = KafkaSettings::Sasl::scram_sha_512;
  sasl.kafka.username = "sensor";
  sasl.kafka.password_file = dir.write("password", "secret\r\n");
  for (const auto& [secured, scheme] : {std::pair(tls, "ssl://"), std::pair(sasl, "sasl_plaintext://")}) {
    Sensor sensor(secured, false);
    sensor.emit(numbered_alert(1));
    sensor.flush();
    ASSERT_TRUE(eventually([&] { return !sensor.reports().empty(); }));
    EXPECT_THAT(sensor.reports(), HasSubstr(scheme));
  }
  EXPECT_TRUE(consume().empty());
}

TEST_F(KafkaTest, BadSettingsAreNamed) {
  const auto complaint = [this](const std::map<std::string, std::string>& keys) -> std::string {
    Settings changed = settings;
    SettingTable table;
    changed.declare(table);
    for (const auto& [key, value] : keys) table.set("fleet.kafka." + key, value);
    try {
      const Sensor sensor(changed, false);
    } catch (const Error& error) {
      return error.what();
    }
    return {};
  };
  EXPECT_THAT(complaint({{"properties.lingr.ms", "5"}}), HasSubstr("lingr.ms"));
  EXPECT_THAT(complaint({{"ca-file", "ca.pem"}}), HasSubstr("tls is off"));
  EXPECT_THAT(complaint({{"ca-file", dir.path() / "missing"}, {"tls", "on"}}), HasSubstr("ssl.ca.location"));
  EXPECT_THAT(complaint({{"sasl", "plain"}}), HasSubstr("go together"));
}

TEST(EveLine, OnlyLeadingMembersCount) {
  EXPECT_EQ(community_id_of(R"({"a":1,"community_id":"1:x=","b":2})"), "1:x=");
  EXPECT_EQ(community_id_of(R"({"a":"\"community_id\":\"x\"","vars":{"community_id":"y"}})"), "");
}

}  // namespace
}  // namespace weir::fleet
