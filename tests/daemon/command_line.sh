#!/usr/bin/env bash
# The engine's command line, on capture files.
source "$(dirname "$0")/checks.sh"

frames=()
for host in 1 2 3 4 5 6; do frames+=("$macs $(udp_packet "$host" "a marker")"); done
pcap_of 1 "${frames[@]}" >six.pcap
echo 'alert udp any any -> any any (msg:"marker"; content:"marker"; sid:1;)' >one.rules

# found ARGUMENT... prints the number of alerts of a run.
found() {
  rm -rf logs
  "$WEIR" -S one.rules -l logs --json "$@" 2>said | jq .alerts
}

step "files, directories, pipes and filters"
same "a file" "$(found -r six.pcap)" 6
same "fast.log" "$(alerts 1)" 6
same "the last record" "$(tail -n 1 logs/eve.json | jq -c '[.event_type, .stats.decoder.pkts]')" '["stats",6]'
same "gzip through a pipe" "$(gzip <six.pcap | found -r - --workers 3)" 6
mkdir captures
cp six.pcap captures/a
gzip <six.pcap >captures/b.gz
same "a directory" "$(found -r captures)" 12
same "what a shell expands" "$(found -r captures/a captures/b.gz host 192.168.7.1)" 2
same "a filter" "$(found -r six.pcap src host 192.168.7.2)" 1
printf '# all but one\r\nnot host\r\n192.168.7.2' >filter
same "a filter file" "$(found -r six.pcap -F filter)" 5
same "a cut file" "$(head -c -5 six.pcap | found -r -)" 5
holds said "warning: standard input: truncated"
pcap_of 105 0000 >wifi.pcap
same "an unsupported link" "$(found -r wifi.pcap)" 0
holds said "unsupported link type IEEE802_11"
"$WEIR" -S one.rules -l logs -r six.pcap --set outputs.eve-log.filetype=stdout >records 2>said
same "alerts on standard output" "$(jq -s 'map(select(.alert)) | length' records)" 6

step "the summary"
exits 0 "$WEIR" -r six.pcap -S one.rules -l logs --profile-rules
for line in 'packets +6 in' 'alerts +6' 'rules +1 loaded, 0 skipped' 'COIN skipped' ' 1 .* 6 .* marker$'; do
  holds said "$line"
done

step "mistakes"
exits 2 "$WEIR" stauts
exits 2 "$WEIR" -c /dev/null status
exits 2 "$WEIR" -r six.pcap -q 0
exits 2 "$WEIR" -r six.pcap --set wokers=2
holds said "did you mean 'workers'"
exits 1 "$WEIR" -r absent.pcap -S one.rules
exits 1 "$WEIR" -r one.rules -S one.rules -l logs --workers 2
holds said "not a pcap"
exits 1 "$WEIR" -r six.pcap -S absent.rules
exits 1 "$WEIR" -i no-such-link -S one.rules
holds said "no interface is named"
exits 1 "$WEIR" status --socket absent
holds said "no weir is running"
exits 0 "$WEIR" -T -S one.rules
exits 1 "$WEIR" -T -S one.rules tcp and and -r six.pcap
echo 'alert udp any any -> any any (contnet:"x"; sid:2;)' >bad.rules
exits 1 "$WEIR" -T -S one.rules -s bad.rules
holds said "bad.rules:1: .*skipped"

step "signals, while a pipe stays open"
rm -rf logs
mkfifo pipe
"$WEIR" -r pipe -S one.rules -l logs --workers 2 >summary 2>weir.log &
pid=$!
undo+=("kill $pid")
exec 3>pipe
cat six.pcap >&3
within 10 has_alerts 1 6
sed -i s/sid:1/sid:3/ one.rules
kill -HUP $pid
within 10 grep -q reloaded weir.log
tail -c +25 six.pcap >&3
within 10 has_alerts 3 6
kill -TERM $pid
wait $pid
unset 'undo[-1]'
holds summary 'alerts +12'
same "flows written at the end" "$(grep -c '"event_type":"flow"' logs/eve.json)" 6

step "the shipped config and the reference are those of the program"
"$WEIR" config template | diff - "$repository/config/weir.yaml" || fail "run config/regenerate"
"$WEIR" config reference | diff - <(sed -n '/^| key | default | values/,$p' "$repository/docs/configuration.md") ||
  fail "run config/regenerate"
