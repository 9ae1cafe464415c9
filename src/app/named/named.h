#pragma once

#include "dissector.h"

// Probes for the protocols that weir names, in logs and for rules, but does not parse. Where the first bytes
// say too little, the well-known port must agree.
namespace weir::app::named {

Fit bittorrent_dht(const Sample& sample);
Fit dhcp(const Sample& sample);
Fit http2(const Sample& sample);
Fit ike(const Sample& sample);
Fit krb5(const Sample& sample);
Fit ldap(const Sample& sample);
Fit mqtt(const Sample& sample);
Fit nfs(const Sample& sample);
Fit ntp(const Sample& sample);
Fit quic(const Sample& sample);
Fit rdp(const Sample& sample);
Fit rfb(const Sample& sample);
Fit snmp(const Sample& sample);
Fit telnet(const Sample& sample);
Fit tftp(const Sample& sample);

}  // namespace weir::app::named
