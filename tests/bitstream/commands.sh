#!/usr/bin/env bash
# weir bits, from the command line to the alerts that its rules raise.
# shellcheck source=../daemon/checks.sh
source "$(dirname "$0")/../daemon/checks.sh"

# Frames of two made-up protocols, in hex, one a line: every third is a poll, and the others are readings.
RANDOM=1
for ((i = 1; i <= 90; i++)); do
  if ((i % 3 == 0)); then
    printf '02000000000102000000000288b57e01%04x00000000%04x\n' "$i" $RANDOM
  else
    printf '02000000000102000000000288b57e02%04x%04x%04x55aa%04x\n' $RANDOM $RANDOM $RANDOM $RANDOM
  fi
done >frames.hex
mapfile -t frames <frames.hex
pcap_of 1 "${frames[@]}" >frames.pcap

same "scan of a capture" \
  "$("$WEIR" bits scan '0x7E01, offset 112, depth 16' frames.pcap --json | jq -c '.patterns[0] | [.count, .positions[0]]')" \
  '[30,{"frame":3,"offset":112}]'
same "scan of a pipe" "$(echo 0001111110111111 0 | "$WEIR" bits scan 0x7E - --all | cut -f2 | xargs)" "2 9"
same "the engines" "$("$WEIR" bits scan '0x55AA, errors 2; 0?10' frames.hex --all --engine ac-bmhs-co | cksum)" \
  "$("$WEIR" bits scan '0x55AA, errors 2; 0?10' frames.hex --all | cksum)"
exits 2 "$WEIR" bits scan 7E frames.pcap
holds said 'write hex as'

same "kinds" "$("$WEIR" bits mine frames.pcap --json | jq -c '[.kinds[].frames]')" '[60,30]'
same "lines as frames" "$("$WEIR" bits mine frames.hex --lines)" "$("$WEIR" bits mine - <frames.pcap)"
same "an unframed stream" "$("$WEIR" bits mine frames.hex --sync 0x0200000000010200 --json | jq .frames)" 90

"$WEIR" bits mine frames.pcap --rules >mined.rules
"$WEIR" -r frames.pcap -S mined.rules -l . >/dev/null
same "alerts" \
  "$(jq -r 'select(.alert) | "\(.pcap_cnt) \(.alert.signature)"' eve.json | sort -n)" \
  "$(for ((i = 1; i <= 90; i++)); do echo "$i Frame of kind $((i % 3 == 0 ? 2 : 1))"; done)"
same "the new kind of frame" "$(jq -r 'select(.bitstream.event == "new") | .bitstream.frame_type' eve.json)" \
  "ethertype 0x88b5"

sed -n 's/^alert\(.*kind 2\)/drop\1/p' mined.rules >drop.rules
mkdir inline
"$WEIR" -r frames.pcap -S drop.rules -l inline --simulate-ips >/dev/null
same "drops" "$(jq -s 'map(select(.alert.action == "blocked")) | length' inline/eve.json)" 30
