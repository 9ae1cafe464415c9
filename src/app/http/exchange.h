#pragma once

#include "http/head.h"
#include "http/http.h"
#include "http/uri.h"

namespace weir::app::http {

struct Message {
  void clear();
  /// After the headers have changed.
  void forget_fields();
  size_t memory() const;

  StartLine line;
  HeaderBlock block;
  HeaderBlock trailers;
  Headers headers;
  Files files;
  uint64_t body_bytes = 0;  ///< on the wire, chunk framing included
  bool begun = false;
  bool ended = false;

  // Fields, built when a rule first asks.
  std::string start;
  std::string rebuilt;
  std::string names;
  std::string raw_with_trailers;
};

/// A request and its response.
class Exchange final : public Transaction {
 public:
  void read(size_t field, Direction direction, Take take) override;
  void describe(JsonWriter& json) override;
  /// Writes "http": {...}.
  void write_summary(JsonWriter& json);

  Message& request() { return messages[Direction::to_server]; }
  Message& response() { return messages[Direction::to_client]; }
  bool has_method(std::string_view method) { return request().line.method == method; }

  /// Splits the target, once the request line is known.
  void parse_target(Note note);
  /// Settles which host is meant, once the request's headers are known.
  void find_host(Note note);
  std::optional<uint16_t> port() const { return authority_.port; }
  /// The normalised path, valid until the exchange is cleared.
  std::string_view path();

  /// Reports an anomaly, once for each exchange.
  void note(std::string_view anomaly, Direction direction);

  /// Makes it as new, but for the memory that it keeps.
  void clear();
  size_t memory() const;

  Session* session = nullptr;
  PerDirection<Message> messages;
  size_t charged = 0;  ///< what the parser last counted for it

 private:
  void set_host(std::string_view name);
  std::string_view uri();
  std::string_view start(Message& message);
  std::string_view rebuilt_headers(Message& message, std::string_view without);
  void each_header(Message& message, Take take);

  Target target_;
  Authority authority_;
  std::string host_;
  std::string uri_;
  size_t path_size_ = 0;
  bool has_uri_ = false;
  std::vector<std::string_view> noted_;
};

}  // namespace weir::app::http
