#pragma once

#include "dissector.h"
#include "tls/certificate.h"
#include "tls/hello.h"

namespace weir::app::tls {

/// A direction is complete when the rest of it is encrypted.
enum TlsStage : Stage { kHello = 1, kCertificates };

/// The values of tls.state.
enum Milestone : uint8_t { kClientHello = 1, kServerHello, kClientKeyExchange, kServerKeyExchange };

std::span<const Field> handshake_fields();

/// A connection's one transaction.
class Handshake final : public Transaction {
 public:
  struct Peer {
    uint16_t version = 0;
    uint8_t milestones = 0;  ///< a bit for each Milestone
    Hello hello;
    std::vector<uint8_t> chain;  ///< the certificate_list, as sent
    std::optional<Certificate> certificate;

    // Computed when first asked for.
    std::string ja3;
    std::string ja3_hash;
    std::string fingerprint;
  };

  explicit Handshake(Session& session) : session_(session) {}

  void read(size_t field, Direction direction, Take take) override;
  void describe(JsonWriter& json) override;

  /// Takes a Certificate message's body. Returns the name of what is wrong with it, if anything.
  std::string_view add_certificates(Direction direction, Bytes body);
  bool is_tls13() const;
  /// Suricata logs a session only if it has a certificate, or a reason to have none.
  bool is_worth_logging() const;
  size_t memory() const;

  PerDirection<Peer> peers;

 private:
  const Peer& client() const { return peers[Direction::to_server]; }
  const Peer& server() const { return peers[Direction::to_client]; }
  bool may_be_resumed() const;
  Peer& with_ja3(Direction direction);
  std::string_view ja4();
  std::string_view fingerprint(Peer& peer);
  void read_certificate(size_t field, Peer& peer, Take take);
  void write_certificate(JsonWriter& json, Peer& peer);

  Session& session_;
  std::string ja4_;
  size_t certificate_bytes_ = 0;
};

}  // namespace weir::app::tls
