#!/usr/bin/env bash
# Every thread of the daemon at work at once: two workers, reloads, the writers, the collector and the console.
# Any build must lose nothing meanwhile, and ThreadSanitizer must see no race.
source "$(dirname "$0")/network.sh"

make_network wire
start_web_server
# From sid 3 on, these use what workers share.
cat >test.rules <<'RULES'
alert http any any -> any any (msg:"planted"; flow:to_client; file.data; content:"planted_marker"; pcre:"/planted_\w+/"; sid:1;)
alert udp any any -> any 9000 (msg:"datagram"; content:"marker"; sid:2;)
alert udp any any -> any 9000 (msg:"a threshold"; threshold:type limit,track by_rule,count 1,seconds 3600; sid:3;)
alert udp any any -> any 9000 (xbits:set,seen,track ip_dst; noalert; sid:4;)
alert udp any any -> any 9000 (msg:"a host bit"; xbits:isset,seen,track ip_dst; tag:host,2,packets,dst; sid:5;)
alert udp any any -> any 9000 (msg:"a new source"; ip.src; dataset:set,sources,type ip,state sources.lst; sid:6;)
alert ether any any -> any any (msg:"bits"; bits:"0x6d61726b6572", offset 336, depth 48; sid:7;)
RULES
frames=()
for host in $(seq 10 49); do frames+=("$macs $(udp_packet "$host" marker)"); done
pcap_of 1 "${frames[@]}" >hosts.pcap
cat >weir.yaml <<'CONFIG'
datasets.directory: .
flow-timeouts: {udp.new: 50ms, tcp.closed: 50ms}
outputs: {pcap-log.enabled: true, rotate.size: 1MiB}
archive: {flush-interval: 50ms, segment-age: 300ms}
netflow: {export.to: ["127.0.0.1:4739"], collect.listen: ["127.0.0.1:4739"]}
web: {enabled: true, timeout: 1m}
metrics.enabled: true
stats.interval: 200ms
health.interval: 200ms
CONFIG
config=weir.yaml start_weir -i m0:m1 --workers 2 -S test.rules

loops=()
# keep COMMAND repeats it in the background until the reloads are over, and leaves the count in COMMAND.count.
keep() {
  {
    local count=0
    until [ $count != 0 ] && [ -e finished ]; do
      "$1" >/dev/null
      count=$((count + 1))
      sleep 0.05
    done
    echo $count >"$1.count"
  } &
  loops+=($!)
}
undo+=("touch finished")

send_datagrams() { on client tcpreplay -q -t -i c0 hosts.pcap; }
fetch_page() { fetch planted.html --max-time 30; }
ask_console() {
  local route urls=()
  for route in status flows alerts 'groups?keys=srcip' timeline bitmap 'trace?host=192.168.7.10'; do
    urls+=("http://127.0.0.1:9918/api/v1/$route")
  done
  on middle curl -fsS --noproxy '*' --no-progress-meter --fail-early --parallel --parallel-max 3 \
    "${urls[@]}" http://127.0.0.1:9917/metrics
}
query() { "$WEIR" query --archive logs/archive --threads 3 "$@"; }
ask_archive() { query --top srcip && query --alerts --count 'sid 2'; }

step "reloads, traffic and queries together"
for duty in send_datagrams fetch_page ask_console ask_archive; do keep $duty; done
reloads=20
for _ in $(seq $((reloads / 2))); do
  exits 0 control reload
  done_before=$(counter reload.succeeded)
  kill -HUP "$weir_pid"
  within 30 has_counted reload.succeeded "$done_before"
  sleep 0.3
done
touch finished
for loop in "${loops[@]}"; do wait "$loop"; done
datagrams=$(($(cat send_datagrams.count) * 40))
logged() { cat logs/fast.log* | alerts "$1" -; }
has_logged_datagrams() { [ "$(logged 2)" = $datagrams ]; }
within 10 has_logged_datagrams
same "reloads" "$(counter reload.succeeded)" $reloads
same "packets lost or uninspected" "$(status '[.drops[]] | add')" 0
has_counted netflow.collect.flows
stop_weir

step "$datagrams datagrams, $(cat fetch_page.count) pages, $(cat ask_console.count) views, $(cat ask_archive.count) queries"
same "alerts of each rule" "$(for sid in 1 2 3 6 7; do logged $sid; done | xargs)" \
  "$(cat fetch_page.count) $datagrams 1 40 $datagrams"
same "alerts in the archive" "$(query --alerts --count 'sid 2')" $datagrams
exits 0 "$WEIR" archive verify --archive logs/archive

step "three workers share a file"
exits 0 on middle "$WEIR" -c weir.yaml -r hosts.pcap -S test.rules --workers 3 -l from-file \
  --set datasets.directory=from-file
same "alerts" "$(for sid in 2 3 6; do alerts $sid from-file/fast.log; done | xargs)" "40 1 40"
