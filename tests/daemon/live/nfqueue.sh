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
stop_weir
