#!/usr/bin/env bash
# Suricata's own cases pass, but for exactly those that known-differences.txt explains.
set -euo pipefail
[ -d "$WEIR_SHARED/cases" ] || { echo "skipped: needs ../shared" && exit 77; }

report=$("$WEIR_SHARED/tools/run-cases" --min 0 -- "$WEIR")
echo "$report"
diff <(sed -n 's/^FAIL \([^:]*\):.*/\1/p' <<<"$report" | sort) \
  <(sed -n 's/^\([^ #][^:]*\):.*/\1/p' "$(dirname "$0")/known-differences.txt" | sort)
read -r passed _ total _ < <(tail -n 1 <<<"$report")
((passed * 100 >= total * 95))
