#!/usr/bin/env bash
# weir model, end to end.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

cat >test.rules <<'RULES'
alert udp any any -> any any (msg:"a"; content:"marker"; nocase; content:!"absent"; sid:1;)
alert udp any any -> any any (msg:"b"; content:"a literal that is longer than one pass of both phases"; content:"ses"; sid:2;)
RULES
# One raw IPv4 packet, with a UDP payload of 60 bytes.
{
  printf '\xd4\xc3\xb2\xa1\2\0\4\0\0\0\0\0\0\0\0\0\xff\xff\0\0\x65\0\0\0\0\0\0\0\0\0\0\0\x58\0\0\0\x58\0\0\0'
  printf '\x45\0\0\x58\0\0\0\0\x40\x11\0\0\x0a\0\0\1\x0a\0\0\2\4\0\4\1\0\x44\0\0'
  printf 'MARKER a literal that is longer than one pass of both phases'
} >test.pcap

# exits STATUS MESSAGE ARGUMENT...
exits() {
  local status=0
  "$WEIR" model "${@:3}" 2>error || status=$?
  [ "$status" = "$1" ] && grep -qF -- "$2" error
}

"$WEIR" model cam test.rules -r test.pcap --depth 2,4 --json --export cam |
  jq -e '.literals == 3 and ([.depths[] | [.depth, .characters, .matches]] == [[2, 60, 3], [4, 60, 3]])'
[ "$(grep -vc '^//' cam/depth4/encoder.hex)" = 256 ]
grep -qx $'0\t1\t6d61726b6572' cam/depth2/literals.tsv
"$WEIR" model cam test.rules -r test.pcap | grep -c 'matches, as in software *3 *3'

"$WEIR" model hard test.rules --bits 8 --literals fast --json --export hard |
  jq -e '.literals == 2 and .plans[3].grouping == "hard" and .plans[3].states == 61'
[ "$(cat hard/module*_tile0.hex | grep -vc '^//')" = 61 ]
"$WEIR" model hard test.rules | grep -c 'HARD saves'

exits 2 '--bits must be' hard test.rules --bits 3
exits 2 "not 'deep'" cam test.rules --depth deep
exits 1 missing.pcap cam test.rules -r missing.pcap
exits 1 'cannot create' hard test.rules --export test.pcap/tables
echo 'alert udp any any -> any any (msg:"c"; dsize:1; sid:3;)' >bare.rules
exits 1 'no content' hard bare.rules
