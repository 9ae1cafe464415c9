#!/usr/bin/env bash
# The share of the public rule sets that loads.
# shellcheck source=tests/daemon/checks.sh
. "$(dirname "$0")/../daemon/checks.sh"
[ -d "$WEIR_SHARED/rules" ] || skip "needs ../shared"

# loads PER-THOUSAND FOLDER... counts against the lines that start a rule, so that none can go missing unseen.
loads() {
  local written
  written=$(find "${@:2}" -name '*.rules' -exec cat {} + | grep -cE '^(alert|drop) ')
  "$WEIR" rules check "${@:2}" --json >report.json || true
  same "rules read" "$(jq '.loaded + .skipped' report.json)" "$written"
  [ $(($(jq .loaded report.json) * 1000)) -ge $((written * $1)) ] || fail "$(jq -c .skipped_by_reason report.json)"
  same "ambiguous rules" "$(jq '.warnings_by_reason["ambiguous dialect"] // 0' report.json)" 0
}

loads 999 "$WEIR_SHARED/rules/et-open"
loads 980 "$WEIR_SHARED/rules/snort3-community"
loads 995 "$WEIR_SHARED/rules/et-open" "$WEIR_SHARED/rules/snort3-community"
