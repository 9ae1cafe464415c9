#!/usr/bin/env bash
# Inline on a router.
source "$(dirname "$0")/inline.sh"

make_network router
queue_traffic --queue-balance 0:1
start_servers
start_weir -q 0:1 "${rules[@]}"
check_clean_traffic
check_verdicts
exits 1 on middle "$WEIR" -c /dev/null -q 1 -S test.rules
holds said "another program has it"

step "a verdict that comes too late is counted"
same "verdicts refused" "$(counter capture.send_errors)" 0
on middle ip link add spare up type veth peer spare-peer
on middle ip link set spare-peer up
on middle ip route add 198.51.100.0/24 dev spare
kill -STOP "$weir_pid"
exits 1 on client ping -c 1 -W 0.2 198.51.100.1
on middle ip link delete spare
kill -CONT "$weir_pid"
within 2 has_counted capture.send_errors
stop_weir
check_hard_times -q 0:1

step "after kill -9 traffic still passes"
kill -9 "$weir_pid"
exits 137 wait "$weir_pid"
fetch planted.html | cmp - www/planted.html

step "on a host, unprivileged, its own resets pass its own queue"
on middle iptables-legacy -w -t mangle -F
for chain in INPUT OUTPUT; do on middle iptables-legacy -w -t mangle -A $chain -j NFQUEUE --queue-bypass; done
chown nobody logs
rm -r logs/*
start_weir -q 0 -S test.rules --set run-as.user=nobody
on middle curl -sS --noproxy '*' --compressed "http://$server/clean.html" | cmp - www/clean.html
exits 56 on middle curl -sS --noproxy '*' --max-time 2 "http://$server/forbidden"

step "a reset to a link-local address leaves by the right interface"
for chain in INPUT OUTPUT; do on middle ip6tables-legacy -w -t mangle -A $chain -j NFQUEUE --queue-bypass; done
spawn middle socat -u TCP6-LISTEN:9001,fork /dev/null 2>/dev/null
disown
within 5 is_listening middle 9001
for side in client:c0:m0 server:s0:m1; do
  IFS=: read -r host link peer <<<"$side"
  on middle ip address add fe80::1/64 dev "$peer"
  echo "hang up" | on "$host" socat -t 1 - "TCP6:[fe80::1%$link]:9001" 2>/dev/null || true
  same "the $host's open connections" "$(on "$host" ss -Htn 'dport = 9001')" ""
done
within 2 has_alerts 6 2
stop_weir
