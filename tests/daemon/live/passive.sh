#!/usr/bin/env bash
# Listening, and weir as a service.
source "$(dirname "$0")/network.sh"

make_network router
start_web_server
cat >test.rules <<'EOF'
alert http any any -> any any (msg:"planted"; flow:to_client; file.data; content:"planted_marker"; sid:1;)
alert udp any any -> any 9000 (msg:"datagram"; content:"marker"; sid:2;)
EOF
frames=()
for host in $(seq 10 49); do frames+=("$macs 81000005 $(udp_packet "$host" marker)"); done
pcap_of 1 "${frames[@]}" >tagged.pcap
replay() { on client tcpreplay -q -t -i c0 "$@" tagged.pcap >/dev/null; }

for way in "-i m0" "-i m0 --set capture.fanout=flows" "-i m0 --set capture.method=pcap" "-i any host $server"; do
  step "a gzip page alerts within a second: $way"
  read -ra arguments <<<"$way"
  # libpcap does not tell that a checksum is left to offload.
  [[ $way != *pcap && $way != *any* ]] || arguments+=(-k none)
  start_weir -S test.rules --workers 2 "${arguments[@]}"
  fetch clean.html -o page
  fetch planted.html -o page -D headers
  within 1 has_alerts 1 1
  holds headers "Content-Encoding: gzip"
  stop_weir
  same "alerts" "$(alerts 1)" 1
done

step "several interfaces, VLAN tags and a filter"
start_weir -S test.rules --workers 3 -i m1 -i m0 "vlan 5 and not host 192.168.7.10"
replay
within 1 has_alerts 2 39
stop_weir
same "alerts" "$(jq -sc 'map(select(.alert) | [.in_iface, .vlan]) | [length, unique]' logs/eve.json)" '[39,[["m0",[5]]]]'

step "a filter that only the kernel can run, and one that it cannot"
for filter in "inbound and" "ip protochain 17 and"; do
  start_weir -S test.rules -i m0 "$filter not host 192.168.7.10"
  replay
  within 1 has_alerts 2 39
  stop_weir
  same "alerts" "$(alerts 2)" 39
done
exits 1 on middle "$WEIR" -c /dev/null -S test.rules -l logs -i m0:m1 inbound
holds said "only when listening"

step "a reload changes the rules on bits"
echo 'alert ether any any -> any any (msg:"marker"; bits:"|6d 61 72 6b|"; sid:5;)' >bits.rules
start_weir -S bits.rules --workers 2 -i m0
replay
within 1 has_alerts 5 40
# The same word without its first three bits.
echo 'alert ether any any -> any any (msg:"shifted"; bits:"0 1101 0x61726b6572"; sid:6;)' >bits.rules
kill -HUP "$weir_pid"
within 5 has_counted reload.succeeded
replay
within 1 has_alerts 6 40
stop_weir
same "alerts of the old rule and of the new" "$(alerts 5) $(alerts 6)" "40 40"

step "systemd's protocol, as a user with two capabilities"
spawn middle socat -u UNIX-RECV:"$work/notify",mode=666 OPEN:notices,creat,append
disown
within 5 test -S notify
install -d -o nobody run home
cp "$WEIR" weir
WEIR=$work/weir
cd home
launcher=(env NOTIFY_SOCKET="$work/notify" WATCHDOG_USEC=400000 setpriv --reuid nobody --regid nogroup --clear-groups
  "--inh-caps=+net_raw,+net_admin" "--ambient-caps=+net_raw,+net_admin")
cp ../test.rules ../tagged.pcap .
start_weir -S test.rules -i m0 --workers 1 --set control.group=nogroup --set health.interval=500ms \
  --set metrics.enabled=true --set stats.interval=500ms --set capture.ring-size=1MiB \
  --set vars.address-groups.HOME_NET=10.0.0.0/8
log=$PWD/logs/fast.log
within 2 grep -q 'READY=1.*' ../notices
within 2 grep -q 'WATCHDOG=1.*WATCHDOG=1' ../notices
same "capabilities left" "$(awk '/^Cap(Prm|Eff|Amb)/ {print $2}' /proc/"$weir_pid"/task/*/status | sort -u)" 0000000000000000
same "the socket's mode" "$(stat -c %a:%G ../run/control)" 660:nogroup
exits 1 setpriv --reuid 1 --regid 1 --clear-groups "$WEIR" status --socket ../run/control
holds said "only root and weir's group"

step "it says when it is blind"
within 5 grep -q "warning: no packets" weir.log
replay
within 2 grep -q "warning: no packet is to or from HOME_NET" weir.log
kill -STOP "$weir_pid"
replay --loop 20
kill -CONT "$weir_pid"
within 2 grep -q "warning: .* dropped by the kernel" weir.log

step "status, metrics and stats"
same "the top alert" "$(status '.top_alerts[0].sid')" 2
control status >said
for line in 'passive on m0' 'rules +2 loaded' 'capture.kernel_drops' 'memory pool' 'datagram$'; do holds said "$line"; done
on middle curl -sS --noproxy '*' http://127.0.0.1:9917/metrics >said
holds said "^weir_detect_alert_total $(alerts 2 "$log")$"
holds logs/eve.json '"event_type":"stats"'

step "a broken reload changes nothing, and a good one reopens the logs"
cp test.rules good.rules
echo 'alert udp any any -> any any (content:"unclosed; sid:3;)' >test.rules
exits 1 control reload
holds said "old rules stay.*test.rules:1"
rm test.rules
exits 1 control reload
mv logs/fast.log logs/fast.log.1
replay
sed s/sid:2/sid:4/ good.rules >test.rules
kill -HUP "$weir_pid"
within 5 has_counted reload.succeeded
replay
within 1 has_alerts 4 40 "$log"
same "alerts under the old rules" "$(cat logs/fast.log* | alerts 2 -)" $(($(counter detect.alert) - 40))
stop_weir
holds ../notices 'RELOADING=1'
holds ../notices 'STOPPING=1'
[ ! -e ../run/control ] || fail "the socket was left behind"

step "run-as, and an interface that goes away"
launcher=()
start_weir -S test.rules -i m0 --set run-as.user=nobody
same "the user" "$(stat -c %U "/proc/$weir_pid" logs/eve.json | sort -u)" nobody
on middle ip link delete m0
exits 1 wait "$weir_pid"
holds weir.log "m0 is gone"
