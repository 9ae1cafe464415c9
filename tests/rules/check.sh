#!/usr/bin/env bash
# shellcheck source=tests/daemon/checks.sh
. "$(dirname "$0")/../daemon/checks.sh"

cat >a.rules <<'RULES'
alert tcp $LAB any -> any any (content:"abc"; sid:1;)
alert tcp any any -> any any (flowbits:isset,never; content:"abc"; sid:2;)
RULES

step "a skipped rule fails the check, with its place"
exits 1 "$WEIR" rules check a.rules
holds said '^a.rules:1:11: error: .*LAB.* \[sid 1\]$'
holds said '^ {14}\^$'
holds said '1  undefined variable'

step "the settings apply, and a warning fails only --strict"
exits 0 "$WEIR" rules check a.rules --set vars.address-groups.LAB=10.0.0.0/8 --json
same counts "$(jq -c '[.loaded, .skipped, .warnings_by_reason]' said)" '[2,0,{"never fires":1}]'
printf 'rule-files: [a.rules]\npolicy:\n  disable: [1]\n' >weir.yaml
exits 0 "$WEIR" rules check -c weir.yaml
holds said '1  disabled by the policy'
exits 1 "$WEIR" rules check -c weir.yaml --strict

step "the starter rules are clean"
exits 0 "$WEIR" rules check "$repository/rules"

step "nothing to check is a failure"
exits 1 "$WEIR" rules check missing.rules
holds said 'missing.rules: no such file'
mkdir empty
exits 1 "$WEIR" rules check empty
