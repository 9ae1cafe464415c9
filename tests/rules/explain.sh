#!/usr/bin/env bash
# shellcheck source=tests/daemon/checks.sh
. "$(dirname "$0")/../daemon/checks.sh"

pcap_of 1 "$macs $(udp_packet 1 'nothing here')" "$macs $(udp_packet 2 'hello World')" \
  "$macs $(udp_packet 3 'hello there')" "$macs $(udp_packet 3 'hello there')" >udp.pcap
# One request, with no handshake before it and a checksum of zero.
request=$(hex $'GET /secret HTTP/1.1\r\nHost: a\r\n\r\n')
pcap_of 1 "$macs 0800 4500$(printf %04x $((40 + ${#request} / 2)))00000000 40060000 c0a80701 c6336401
  c0000050 00000001 00000001 5018ffff 00000000 $request" >tcp.pcap

cat >a.rules <<'RULES'
alert udp any any -> any any (content:"hello"; content:"world"; distance:1; sid:1;)
alert udp $HOME_NET any -> any any (content:"World"; sid:2;)
alert udp any any -> any any (content:"there"; threshold:type both, track by_src, count 9, seconds 60; sid:3;)
alert udp any any -> any any (flowbits:isset,seen; content:"there"; sid:4;)
alert udp any any -> any any (content:"World"; flowbits:set,seen; flowbits:noalert; sid:5;)
alert http any any -> any any (flow:to_server; http.uri; content:"/secret"; sid:6;)
alert udp any any -> any any (contnet:"a"; sid:7;)
# alert udp any any -> any any (content:"a"; sid:8;)
alert udp any any -> any any (content:"nothing"; sid:9;)
pass udp 192.168.7.1 any -> any any (content:"here"; sid:10;)
RULES

# causes SID CAPTURE [OPTION...]
causes() {
  exits 0 "$WEIR" rules explain "$1" -r "$2" -S a.rules --json "${@:3}"
  jq -r '[.causes[].cause] | join(" ")' said
}

step "the nearest flow, the step that failed and the bytes that it saw"
exits 0 "$WEIR" rules explain 1 -r udp.pcap -S a.rules --flows 1
holds said 'did not fire'
holds said '^UDP 192.168.7.2:49152 -> '
holds said 'passed +payload: content:"hello"$'
holds said 'FAILED +payload: content:"world"; distance:1  \(it is there in another case\)'
holds said 'saw, from byte 0: "hello World"'

step "a rule that fires"
same causes "$(causes 1:2:0 udp.pcap)" ""
same verdict "$(jq -c '[.fired, .alerts, .flows[0].pcap_cnt]' said)" '[true,1,2]'

step "the usual causes"
same causes "$(causes 2 udp.pcap --set vars.address-groups.HOME_NET=10.0.0.0/8)" home_net
holds said '192.168.7.2 is outside HOME_NET'
same results "$(jq -c '[.flows[0].conditions[].result]' said)" '["passed","failed","passed"]'
same causes "$(causes 3 udp.pcap)" threshold
same causes "$(causes 4 udp.pcap)" flowbit
same causes "$(causes 5 udp.pcap)" noalert
same causes "$(causes 6 udp.pcap)" no_traffic
same causes "$(causes 6 tcp.pcap)" checksums
same causes "$(causes 6 tcp.pcap -k none --set stream.midstream=false)" handshake
same causes "$(causes 6 tcp.pcap -k none)" ""
same causes "$(causes 7 udp.pcap)" skipped
same causes "$(causes 8 udp.pcap)" disabled
same causes "$(causes 9 udp.pcap)" pass

step "bad questions"
exits 1 "$WEIR" rules explain 99 -r udp.pcap -S a.rules
holds said 'has sid 99'
exits 2 "$WEIR" rules explain one -r udp.pcap -S a.rules
exits 1 "$WEIR" rules explain 1 -r missing.pcap -S a.rules
