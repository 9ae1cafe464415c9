#include "dcerpc/dcerpc.h"
#include "dissector.h"
#include "dns/dns.h"
#include "ftp/ftp.h"
#include "http/http.h"
#include "imap/imap.h"
#include "named/named.h"
#include "pop3/pop3.h"
#include "sip/sip.h"
#include "smb/smb.h"
#include "smtp/smtp.h"
#include "ssh/ssh.h"
#include "tls/tls.h"

namespace weir::app {

std::span<const Dissector> dissectors() {
  // Probes run in this order, and the first that is sure wins.
  static const std::array table{
      Dissector{{""}},
      Dissector{{"failed"}},
      tls::dissector(),
      sip::dissector(),  // before HTTP, with which it shares methods
      http::dissector(),
      dns::multicast_dissector(),
      dns::dissector(),
      ssh::dissector(),
      smb::dissector(),
      dcerpc::dissector(),
      pop3::dissector(),  // before FTP, with which it shares commands
      ftp::dissector(),
      ftp::data_dissector(),
      smtp::dissector(),
      imap::dissector(),
      Dissector{{"http2"}, Transports::tcp, named::http2},
      Dissector{{"websocket"}},
      Dissector{{"rfb"}, Transports::tcp, named::rfb},
      Dissector{{"rdp"}, Transports::tcp, named::rdp},
      Dissector{{"mqtt"}, Transports::tcp, named::mqtt},
      Dissector{{"telnet"}, Transports::tcp, named::telnet},
      Dissector{{"krb5"}, Transports::both, named::krb5},
      Dissector{{"ldap"}, Transports::both, named::ldap},
      Dissector{{"nfs"}, Transports::both, named::nfs},
      Dissector{{"ntp"}, Transports::udp, named::ntp},
      Dissector{{"dhcp"}, Transports::udp, named::dhcp},
      Dissector{{"snmp"}, Transports::udp, named::snmp},
      Dissector{{"ike"}, Transports::udp, named::ike},
      Dissector{{"tftp"}, Transports::udp, named::tftp},
      Dissector{{"quic"}, Transports::udp, named::quic},
      Dissector{{"bittorrent-dht"}, Transports::udp, named::bittorrent_dht},
  };
  return table;
}

std::span<const Protocol> protocols() {
  static const std::vector<Protocol> list = [] {
    std::vector<Protocol> all;
    for (const Dissector& dissector : dissectors()) all.push_back(dissector.protocol);
    return all;
  }();
  return list;
}

ProtocolId find_protocol(std::string_view name) {
  const auto all = protocols();
  const auto found = std::find_if(all.begin(), all.end(), [&](const Protocol& p) { return p.name == name; });
  return found == all.end() ? kUnknown : static_cast<ProtocolId>(found - all.begin());
}

Recognition recognise(const Sample& sample, bool may_reverse) {
  const Fit own_side = sample.direction == Direction::to_server ? Fit::client : Fit::server;
  const Transports other_transport = sample.is_tcp ? Transports::udp : Transports::tcp;
  const auto all = dissectors();
  bool undecided = false;
  for (size_t id = 0; id < all.size(); ++id) {
    if (all[id].probe == nullptr || all[id].transports == other_transport) continue;
    const Fit fit = all[id].probe(sample);
    if (fit == Fit::no) continue;
    if (fit == Fit::maybe) {
      undecided = true;
    } else if (const bool reversed = fit != Fit::either && fit != own_side; !reversed || may_reverse) {
      return {static_cast<ProtocolId>(id), reversed};
    }
  }
  return {undecided && sample.is_tcp ? kUnknown : kFailed};
}

}  // namespace weir::app
