#!/usr/bin/env bash
# With ET Open, weir's alerts agree with Suricata's, and with its own however it is set to find them.
set -euo pipefail
[ -d "$WEIR_SHARED/expected" ] || { echo "skipped: needs ../shared" && exit 77; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
data=${WEIR_BENCH_DATA:-$work}

# inspect CAPTURE NAME [OPTION...] leaves the logs in $work/NAME.
inspect() {
  [ -f "$data/$1.pcap" ] || "$WEIR_SHARED/tools/make-traffic" "$1" "$data/$1.pcap"
  "$WEIR" -r "$data/$1.pcap" -S "$WEIR_SHARED/rules/et-open" -l "$work/$2" -k none \
    --set stream.midstream=false "${@:3}" >"$work/log" 2>&1 || { cat "$work/log" && return 1; }
}
agrees() { "$WEIR_SHARED/tools/compare-alerts" "$WEIR_SHARED/expected/$1.tsv.gz" "$work/$2/eve.json" "${@:3}"; }
same_alerts() { diff <(sort "$work/$1/fast.log") <(sort "$work/$2/fast.log") | head -n 20; }

inspect web web
agrees web web --recall 1 --extra 0.007
for setting in workers=2 workers=4 match.coin=false; do
  inspect web "$setting" --set "$setting"
  same_alerts web "$setting"
done

inspect probes probes
agrees probes probes --recall 0.99995 --extra 0.0005

inspect mixed mixed
agrees mixed mixed --recall 1 --extra 0
agrees mixed-records mixed --records --recall 0.997 --extra 0.054
