# shellcheck shell=bash
# What must hold in both inline modes. The caller has made the network.
source "$(dirname "${BASH_SOURCE[0]}")/network.sh"

cat >test.rules <<'EOF'
drop http any any -> any any (msg:"planted"; flow:to_client; file.data; content:"planted_marker"; sid:1;)
reject http any any -> any any (msg:"forbidden"; http.uri; content:"/forbidden"; sid:2;)
drop dns any any -> any any (msg:"dropped name"; dns.query; content:"dropped.test"; sid:3;)
reject dns any any -> any any (msg:"rejected name"; dns.query; content:"rejected.test"; sid:4;)
drop tcp any any -> any 9000 (msg:"in two segments"; flow:to_server,established; content:"two halves"; sid:5;)
rejectboth tcp any any -> any 9001 (msg:"both ends"; content:"hang up"; sid:6;)
alert udp any any -> any 9000 (msg:"datagram"; content:"marker"; sid:7;)
EOF
rules=(-S test.rules)
[ ! -d "$WEIR_SHARED/rules/et-open" ] || rules+=(-s "$WEIR_SHARED/rules/et-open")

start_servers() {
  start_web_server
  head -c 1G /dev/zero | openssl enc -aes-128-ctr -K "$(printf %032d 1)" -iv "$(printf %032d 2)" >www/large
  spawn server dnsmasq -k -C /dev/null --no-resolv --no-hosts --pid-file= --address=/test/198.51.100.7
  disown
  spawn server iperf3 -s >/dev/null
  disown
  within 5 is_listening server 53
  within 5 is_listening server 5201
}

ask() { on client dig +short +tries=1 +time=1 "@${2:-$server}" "$1"; }
fetch6() { server="[$server6]" fetch "$@"; }

check_clean_traffic() {
  step "clean traffic passes"
  same "1 GB's checksum" "$(fetch large --max-time 60 | cksum)" "$(cksum <www/large)"
  fetch6 clean.html | cmp - www/clean.html
  same "a name" "$(ask fine.test)" 198.51.100.7
  on client iperf3 -c "$server" -n 100M -P 2 --bidir >/dev/null
  same "packets lost or uninspected" "$(status '[.drops[]] | add')" 0
}

check_planted_page() {
  exits 28 "$1" planted.html --max-time 0.7 --no-buffer
  ! grep -q planted_marker said || fail "the marker arrived"
}

check_verdicts() {
  step "a gzip page with a signature never arrives whole"
  check_planted_page fetch
  check_planted_page fetch6
  same "alerts" "$(grep -c 'Drop.*\[1:1:' logs/fast.log)" 2

  step "the segment that completes a match is held back, and all after it"
  spawn server socat -u TCP-LISTEN:9000 CREATE:received
  disown
  within 5 is_listening server 9000
  { printf 'in two ha' && sleep 0.2 && printf 'lves' && sleep 0.2 && printf ' and more'; } |
    on client socat -u -t 0.3 - "TCP:$server:9000,nodelay"
  same "what arrived" "$(cat received)" "in two ha"

  step "a retransmission with other bytes does not slip past"
  on middle ip neighbour add 203.0.113.9 lladdr 02:00:00:00:00:09 dev m1
  pcap_of 1 "$macs $(tcp_packet 100 "all is well")" "$macs $(tcp_packet 100 "two halves!")" \
    "$macs $(tcp_packet 111 "the end")" >resent.pcap
  replay_and_watch resent.pcap 2 -A host 203.0.113.9
  holds arrived "all is well"
  ! grep -q halves arrived || fail "the other bytes arrived"

  step "reject resets connections and refuses datagrams"
  exits 56 fetch forbidden
  exits 56 fetch6 forbidden
  spawn server socat -u TCP-LISTEN:9001 /dev/null 2>/dev/null
  disown
  within 5 is_listening server 9001
  echo "hang up" | on client socat -t 1 - "TCP:$server:9001" 2>/dev/null || true
  same "open connections" "$(on server ss -Htn 'sport = 9001')$(on client ss -Htn 'dport = 9001')" ""
  exits 9 ask dropped.test
  holds said "timed out"
  exits 9 ask rejected.test
  holds said "unreachable"
  exits 9 ask rejected.test "$server6"
  ! grep -q "timed out" said || fail "no ICMPv6 error arrived"
}

# flood sends more datagrams than a 1 MiB buffer holds, while weir stands still.
flood() {
  on client ping -qc 1 "$server" >/dev/null
  kill -STOP "$weir_pid"
  head -c 4000000 /dev/zero | on client socat -u -b 1000 - "UDP-SENDTO:$server:9"
  kill -CONT "$weir_pid"
}

# check_hard_times WEIR-ARGUMENT...
check_hard_times() {
  step "overload follows the policy, and is counted"
  start_weir -S test.rules --set capture.ring-size=1MiB "$@"
  flood
  within 2 has_counted capture.overload_bypassed
  stop_weir
  start_weir -S test.rules --set capture.ring-size=1MiB --set fail-open=false "$@"
  flood
  within 2 has_counted capture.kernel_drops
  same "bypassed" "$(counter capture.overload_bypassed)" 0
  stop_weir

  step "a full disk stops neither forwarding nor dropping, and logging resumes"
  rm -rf logs
  mkdir logs
  mount -t tmpfs -o size=2m none logs
  undo+=("umount -l $work/logs")
  start_weir -S test.rules "$@"
  cat /dev/zero >logs/filler 2>/dev/null || true
  check_planted_page fetch
  fetch clean.html | cmp - www/clean.html
  within 2 has_counted output.fast.lost
  rm logs/filler
  within 5 logs_again
}

logs_again() { echo marker | on client socat -u - "UDP-SENDTO:$server:9000" && has_alerts 7 1; }
