#!/usr/bin/env bash
# The engine exports the demo's flows, and nfcapd and `weir collect` must both end up with what it archived.
# shellcheck source=../daemon/checks.sh
source "$(dirname "$0")/../daemon/checks.sh"

command -v nfcapd >/dev/null || skip "needs nfdump"
"$(dirname "$WEIR")/weir-demo" demo.pcap

# collect ARCHIVE starts a collector on a free port, and sets $collector and $address.
collect() {
  rm -f collect.log
  "$WEIR" collect --archive "$1" --listen 127.0.0.1:0 --json >summary.json 2>collect.log &
  collector=$!
  undo+=("kill $collector")
  within 10 grep -q 'listening on' collect.log
  address=$(sed -n 's/.*listening on //p' collect.log)
}

stop() {
  kill "$1"
  wait "$1"
}

rows() {
  "$WEIR" query --archive "$1" --json "${@:2}" |
    jq -c '[.src_ip, .dest_ip, .src_port, .dest_port, .packets, .bytes, .start[:23], .end[:23]]' | sort
}

nfdump_rows() {
  TZ=UTC nfdump -R "$1" -o json "$2" |
    jq -c '.[] | [.src4_addr // .src6_addr, .dst4_addr // .dst6_addr, .src_port, .dst_port, .in_packets, .in_bytes, .first, .last]' |
    sort
}

is_drained() { [ "$(ss -Huln "sport = :${1##*:}" | awk '{ print $2 }')" = 0 ]; }

for format in ipfix v9; do
  step "exporting as $format"
  # A collector that has come and gone leaves a port that is known to be free.
  collect "unused-$format"
  peer=$address
  stop "$collector"
  mkdir "nfcapd-$format"
  nfcapd -b 127.0.0.1 -p "${peer##*:}" -w "nfcapd-$format" 2>nfcapd.log &
  nfcapd=$!
  undo+=("kill $nfcapd")
  within 10 is_drained "$peer"
  collect "collected-$format"

  "$WEIR" -r demo.pcap -S "$repository/rules" -l "$format" --set "netflow.export.to=$address,$peer" \
    --set "netflow.export.format=$format" >weir.log 2>&1
  within 10 is_drained "$peer"
  stop "$collector"
  stop "$nfcapd"

  count=$("$WEIR" query --archive "$format/archive" --count)
  [ "$count" -gt 5 ] || fail "the demo has only $count flows"
  same "summary" "$(jq -c '[.flows, .malformed, .sequence_gaps]' summary.json)" "[$count,0,0]"
  same "weir's rows" "$(rows "collected-$format")" "$(rows "$format/archive")"
  same "nfcapd's rows" "$(nfdump_rows "nfcapd-$format" 'proto tcp or proto udp')" \
    "$(rows "$format/archive" 'proto tcp or proto udp')"
  holds nfcapd.log 'Sequence Errors: 0'
  exits 0 "$WEIR" archive verify --archive "collected-$format"
done

step "bad usage"
exits 2 "$WEIR" collect --archive bad
exits 2 "$WEIR" collect --archive bad --listen 2055
holds said 'is not ADDR:PORT'
exits 1 "$WEIR" collect --archive bad -r missing.pcap
holds said 'missing.pcap'
