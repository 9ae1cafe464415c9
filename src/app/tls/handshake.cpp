#include "tls/handshake.h"

namespace weir::app::tls {
namespace {

enum FieldIndex : size_t {
  kSni,
  kJa3Hash,
  kJa3String,
  kJa4Hash,
  kJa3sHash,
  kJa3sString,
  kAlpnField,
  kRandom,
  kRandomTime,
  kRandomBytes,
  kVersion,
  kHelloKind,
  kState,
  kCerts,
  kChainLength,
  kSubject,
  kIssuer,
  kSerial,
  kFingerprint,
  kAlternativeNames,
  kNotBefore,
  kNotAfter,
  kExpired
};

constexpr Field kHandshakeFields[] = {
    text_field("tls.sni", kHello, kNever),
    text_field("ja3.hash", kHello, kNever),
    text_field("ja3.string", kHello, kNever),
    text_field("ja4.hash", kHello, kNever),
    text_field("ja3s.hash", kNever, kHello),
    text_field("ja3s.string", kNever, kHello),
    text_field("tls.alpn", kHello, kHello),
    text_field("tls.random", kHello, kHello),
    text_field("tls.random_time", kHello, kHello),
    text_field("tls.random_bytes", kHello, kHello),
    number_field("tls.version", kHello, kHello),
    number_field("tls.hello", kHello, kHello),
    number_field("tls.state", kComplete, kComplete),
    text_field("tls.certs", kCertificates, kCertificates),
    number_field("tls.cert_chain_len", kCertificates, kCertificates),
    text_field("tls.cert_subject", kCertificates, kCertificates),
    text_field("tls.cert_issuer", kCertificates, kCertificates),
    text_field("tls.cert_serial", kCertificates, kCertificates),
    text_field("tls.cert_fingerprint", kCertificates, kCertificates),
    text_field("tls.subjectaltname", kCertificates, kCertificates),
    number_field("tls.cert_notbefore", kCertificates, kCertificates),
    number_field("tls.cert_notafter", kCertificates, kCertificates),
    number_field("tls.cert_expired", kCertificates, kCertificates),
};

Bytes first_certificate(Bytes chain) {
  Cursor cursor(chain);
  return cursor.take(cursor.be24());
}

/// Returns how many there are.
size_t each_certificate(Bytes chain, Take take) {
  size_t count = 0;
  for (Cursor cursor(chain); !cursor.empty();) {
    const Bytes der = cursor.take(cursor.be24());
    if (der.empty()) break;
    take(der);
    ++count;
  }
  return count;
}

}  // namespace

std::span<const Field> handshake_fields() { return kHandshakeFields; }

std::string_view Handshake::add_certificates(Direction direction, Bytes body) {
  Peer& peer = peers[direction];
  Cursor cursor(body);
  const size_t declared = cursor.be24();
  const Bytes chain = cursor.rest().first(std::min(declared, cursor.remaining()));
  if (declared == 0) return {};
  peer.chain.assign(chain.begin(), chain.end());
  const Bytes first = first_certificate(chain);
  if (first.empty()) return "certificate_invalid_length";
  peer.certificate = Certificate::parse(first);
  if (!peer.certificate) return "invalid_certificate";
  certificate_bytes_ += peer.certificate->memory();
  return {};
}

bool Handshake::is_tls13() const { return server().version == kTls13 || is_tls13_draft(server().version); }

bool Handshake::may_be_resumed() const {
  const Bytes offered = client().hello.session_id;
  return client().hello.offers_ticket ||
         (!offered.empty() && as_text(offered) == as_text(server().hello.session_id));
}

bool Handshake::is_worth_logging() const { return server().certificate || may_be_resumed() || is_tls13(); }

Handshake::Peer& Handshake::with_ja3(Direction direction) {
  Peer& peer = peers[direction];
  if (peer.ja3.empty() && peer.hello.is_sound()) {
    peer.ja3 = peer.hello.ja3();
    peer.ja3_hash = session_.context.digests.hex(Algorithm::md5, as_bytes(peer.ja3));
  }
  return peer;
}

std::string_view Handshake::ja4() {
  if (ja4_.empty() && client().hello.is_sound()) ja4_ = client().hello.ja4(session_.context.digests);
  return ja4_;
}

std::string_view Handshake::fingerprint(Peer& peer) {
  if (peer.fingerprint.empty())
    peer.fingerprint = session_.context.digests.hex(Algorithm::sha1, first_certificate(peer.chain), ':');
  return peer.fingerprint;
}

void Handshake::read(size_t field, Direction direction, Take take) {
  Peer& peer = peers[direction];
  const std::string_view random = as_text(peer.hello.random);
  switch (field) {
    case kSni: return take_if_set(take, as_text(client().hello.server_name));
    case kJa3Hash: return take_if_set(take, with_ja3(Direction::to_server).ja3_hash);
    case kJa3String: return take_if_set(take, with_ja3(Direction::to_server).ja3);
    case kJa4Hash: return take_if_set(take, ja4());
    case kJa3sHash: return take_if_set(take, with_ja3(Direction::to_client).ja3_hash);
    case kJa3sString: return take_if_set(take, with_ja3(Direction::to_client).ja3);
    case kAlpnField: return peer.hello.each_alpn(take);
    case kRandom: return take_if_set(take, random);
    case kRandomTime: return take_if_set(take, random.substr(0, 4));
    case kRandomBytes: return take_if_set(take, random.substr(std::min<size_t>(4, random.size())));
    case kVersion:
      if (peer.version != 0) take(session_.number(is_tls13_draft(peer.version) ? kTls13 : peer.version));
      return;
    case kHelloKind:
    case kState:
      for (int milestone = kClientHello; milestone <= (field == kState ? kServerKeyExchange : kServerHello);
           ++milestone) {
        if ((peer.milestones >> milestone & 1) != 0) take(session_.number(milestone));
      }
      return;
    case kCerts: each_certificate(peer.chain, take); return;
    case kChainLength:
      if (!peer.chain.empty()) take(session_.number(each_certificate(peer.chain, [](Bytes) {})));
      return;
    default:
      if (peer.certificate) read_certificate(field, peer, take);
  }
}

void Handshake::read_certificate(size_t field, Peer& peer, Take take) {
  const Certificate& certificate = *peer.certificate;
  const int64_t now = to_millis(session_.context.now) / 1000;
  switch (field) {
    case kSubject: return take(as_bytes(certificate.subject));
    case kIssuer: return take(as_bytes(certificate.issuer));
    case kSerial: return take(as_bytes(certificate.serial));
    case kFingerprint: return take_if_set(take, fingerprint(peer));
    case kAlternativeNames:
      for (const std::string& name : certificate.alternative_names) take(as_bytes(name));
      return;
    case kNotBefore: return take(session_.number(std::max<int64_t>(0, certificate.not_before)));
    case kNotAfter: return take(session_.number(std::max<int64_t>(0, certificate.not_after)));
    case kExpired:
      return take(session_.number(now < certificate.not_before || now > certificate.not_after ? 1 : 0));
    default: return;
  }
}

void Handshake::write_certificate(JsonWriter& json, Peer& peer) {
  const Certificate& certificate = *peer.certificate;
  json.field("subject", certificate.subject).field("issuerdn", certificate.issuer);
  if (!certificate.alternative_names.empty()) {
    json.begin_array("subjectaltname");
    for (const std::string& name : certificate.alternative_names) json.value(name);
    json.end_array();
  }
  json.field("serial", certificate.serial).field_if_set("fingerprint", fingerprint(peer));
  if (certificate.not_before != 0) json.field("notbefore", format_validity(certificate.not_before));
  if (certificate.not_after != 0) json.field("notafter", format_validity(certificate.not_after));
}

void Handshake::describe(JsonWriter& json) {
  json.begin_object("tls");
  if (server().certificate) {
    write_certificate(json, peers[Direction::to_client]);
  } else if (may_be_resumed() && !server().hello.empty() && !is_tls13()) {
    json.field("session_resumed", true);
  }
  json.field_if_set("sni", as_text(client().hello.server_name));
  json.field("version", version_name(server().version != 0 ? server().version : client().version));
  for (const Direction direction : kDirections) {
    const bool is_client = direction == Direction::to_server;
    const Peer& peer = with_ja3(direction);
    if (!peer.ja3.empty()) {
      json.begin_object(is_client ? "ja3" : "ja3s")
          .field_if_set("hash", peer.ja3_hash)
          .field("string", peer.ja3)
          .end_object();
    }
    bool open = false;
    peer.hello.each_alpn([&](Bytes name) {
      if (!std::exchange(open, true)) json.begin_array(is_client ? "client_alpns" : "server_alpns");
      json.value(name);
    });
    if (open) json.end_array();
  }
  json.field_if_set("ja4", ja4());
  if (client().certificate) {
    write_certificate(json.begin_object("client"), peers[Direction::to_server]);
    json.end_object();
  }
  json.field_if_set("from_proto", protocols()[session_.original].name).end_object();
}

size_t Handshake::memory() const {
  size_t bytes = certificate_bytes_;
  for (const Peer& peer : peers.items)
    bytes += peer.hello.memory() + peer.chain.capacity() + peer.ja3.capacity();
  return bytes;
}

}  // namespace weir::app::tls
