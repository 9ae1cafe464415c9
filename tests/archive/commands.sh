#!/usr/bin/env bash
# weir query, trace and archive as a user runs them: on the frozen archive, and on what the engine writes.
# shellcheck source=../daemon/checks.sh
source "$(dirname "$0")/../daemon/checks.sh"
frozen=$repository/tests/archive/format-1
query() { "$WEIR" query --archive "$frozen" "$@"; }

step "rows, counts and groups"
same "count" "$(query --count dst port 445)" 6
same "JSON lines" "$(query 'dst port 445 and src ip 10.0.0.15' --json | jq -c '[.src_port, .bytes]')" "[40015,60129542144]"
same "CSV" "$(query --csv -n 0 'dst port 445' | cut -d, -f8 | uniq -c | xargs)" "1 dest_port 6 445"
same "top" "$(query --top dstport --by bytes --json | jq -r .dstport | xargs)" "443 445"
same "ten by default" "$(query --top srcip --json | wc -l)" 10
same "aggregation" "$(query -A srcip4/24 ipv4 --json | jq -c '[.srcip, .flows]')" '["10.0.0.0/24",7360]'
same "sort" "$(query --sort packets -n 1 --json | jq .packets)" 41
same "time range" "$(query --count --since 2024-05-06T07:00:01 --until 2024/05/06.07:00:05)" 100
same "recent" "$(query --count --since 2h)" 0
same "alerts by rule" "$(query --alerts --top sid 'sid 104' --json | jq -c '[.alerts, .signature[:4]]')" '[1,"=Bad"]'
printf '\xef\xbb\xbf# probes\r\ndst port 445\r\n' >filter
same "filter file" "$(query --count -f filter)" 6
exits 0 query --explain 'src ip 10.0.0.15 and dst port 445'
holds said '^blocks opened +1 of'

step "mistakes"
exits 2 query 'dst prot 445'
holds said '^ +\^~~~$'
exits 2 query --top scrip
holds said "did you mean 'srcip'"
exits 2 query --top sid
exits 2 query --count --top ip
exits 2 query --since yesterday
exits 1 query --timeout 0s
exits 1 "$WEIR" query --archive nowhere
holds said "there is no archive at nowhere"

step "trace"
same "trace" "$("$WEIR" trace 10.0.0.15 --port 445 --archive "$frozen" --json | jq -r '.hosts[].ip' | xargs)" \
  "10.0.0.15 10.0.3.235"
exits 0 "$WEIR" trace 10.0.0.15 --archive "$frozen" --dot
holds said '"10.0.0.15" -> "10.0.3.235"'
exits 2 "$WEIR" trace worm --archive "$frozen"

step "damage"
exits 0 "$WEIR" archive verify "$frozen"
cp -r "$frozen" damaged
printf 'rot' | dd of="$(echo damaged/*/0000000001-*.flows)" bs=1 seek=1000 conv=notrunc status=none
exits 1 "$WEIR" archive verify damaged
holds said '0000000001-.*: block 0 '
exits 1 "$WEIR" query --archive damaged --csv
same "the rest" "$(grep -c '^2024' said)" $((8160 - 3968))

step "the engine's own flows and alerts"
echo 'alert udp any any -> any any (msg:"marked"; content:"mark"; sid:7;)' >rules
pcap_of 1 "$macs $(udp_packet 1 'a mark')" "$macs $(udp_packet 2 plain)" >two.pcap
exits 0 "$WEIR" -r two.pcap -S rules -l logs
same "rows" "$("$WEIR" archive info logs/archive --json | jq -c '[.flows.rows, .alerts.rows]')" "[2,1]"
same "an alert's flow" "$("$WEIR" query --archive logs/archive 'sid 7' --json | jq -c '[.src_ip, .flow_id]')" \
  "$(jq -c 'select(.alert) | [.src_ip, .flow_id]' logs/eve.json)"
same "evidence" "$("$WEIR" query --archive logs/archive --alerts --json | jq -r '.evidence.base64 | @base64d')" "a mark"
