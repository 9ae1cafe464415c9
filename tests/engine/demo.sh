#!/usr/bin/env bash
# The demo shows exactly the alerts that its story has.
set -euo pipefail
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

"$(dirname "$0")/../../src/demo/run" "$(dirname "$WEIR")" "$out"
sids=$(jq -r 'select(.event_type == "alert") | .alert.signature_id' "$out/eve.json" | sort | xargs)
diff <(echo "$sids") <(echo 1900001 1900004 1900008 1900020 1900040 1900045 1900060)
if grep -aq CoinHive "$out/demo.pcap"; then
  echo "the miner should be visible only after inflating"
  exit 1
fi
