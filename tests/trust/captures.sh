#!/usr/bin/env bash
# Every real capture runs to its end, passively and inline, and a link type that weir cannot read is named.
# shellcheck source=../daemon/checks.sh
source "$(dirname "$0")/../daemon/checks.sh"
captures=$WEIR_SHARED/captures
[ -d "$captures" ] || skip "needs ../shared"

step "all in one run, with ET Open"
exits 0 "$WEIR" -r "$captures" -S "$WEIR_SHARED/rules/et-open" -l passive -k none
holds said '^packets +[0-9]+,[0-9]{3}'
holds said 'unsupported link type IEEE802_11'
holds said 'unsupported link type FDDI'

step "inline, on two workers, with checksums"
exits 0 "$WEIR" -r "$captures" -S "$repository/rules" -l inline --simulate-ips --workers 2
holds said '^packets +[0-9]+,[0-9]{3}'

step "each link type and tunnel yields its inner flows"
while read -r file port; do
  rm -rf alone
  exits 0 "$WEIR" -r "$captures/$file" -S /dev/null -l alone -k none
  jq -es "any(.event_type == \"flow\" and .dest_port == $port)" alone/eve.json >/dev/null ||
    fail "$file has no flow to port $port"
done <<'EOF'
nflog-http.pcap 80
http-qinq-0.pcap 80
mixed-vlan-mpls.pcap 23
pppoe-over-qinq.pcap 443
erspan.pcap 80
ipv6-fragmented-dns.pcap 53
tunnels/Teredo.pcap 80
tunnels/gre-sample.pcap 22
tunnels/vxlan-encapsulated-http.pcap 80
EOF
