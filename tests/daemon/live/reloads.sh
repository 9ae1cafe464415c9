# shellcheck shell=bash
# A hundred reloads of ET Open during a transfer, on a network of the kind $network.
# RELOADS and RULES change the number and the rules.
source "$(dirname "${BASH_SOURCE[0]}")/network.sh"

reloads=${RELOADS:-100}
et_open=${RULES:-$WEIR_SHARED/rules/et-open}
[ -e "$et_open" ] || skip "needs ../shared"
cat >test.rules <<'EOF'
alert http any any -> any any (msg:"planted"; flow:to_client; file.data; content:"planted_marker"; sid:1;)
alert tcp any any -> any 9000 (content:"before"; flowbits:set,began; flowbits:noalert; sid:2;)
alert tcp any any -> any 9000 (msg:"a flowbit"; content:"after"; flowbits:isset,began; sid:3;)
alert icmp any any -> any any (msg:"a threshold"; itype:8; threshold:type limit,track by_src,count 1,seconds 3600; sid:4;)
EOF

make_network "${network:?}"
start_web_server
way_in=(-i m0:m1 --workers 2)
[ "$network" = wire ] || { queue_traffic --queue-balance 0:1 && way_in=(-q 0:1); }
start_weir "${way_in[@]}" -S test.rules -s "$et_open"
on client ping -qc 1 "$server" >/dev/null

# One connection carries numbered lines from before the first reload until after the last.
spawn server socat -u TCP-LISTEN:9000 SYSTEM:'cksum >received'
receiver=$!
within 5 is_listening server 9000
{
  echo before
  until [ -e finished ]; do seq 50000 && sleep 0.05; done
  echo after
} | tee >(cksum >sent) | on client socat -u - "TCP:$server:9000" &
sender=$!
undo+=("touch finished")
spawn client ping -q -i 0.005 "$server" >pings
pinger=$!
{
  pages=0
  until [ -e finished ]; do fetch planted.html -o /dev/null && pages=$((pages + 1)) && sleep 0.05; done
  echo $pages >pages
} &
fetcher=$!

resident() { awk '/^RssAnon/ {print $2}' "/proc/$weir_pid/status"; }
for round in $(seq "$reloads"); do
  exits 0 control reload
  resident >>sizes
  [ $((round % 25)) != 0 ] || step "$round reloads, $(resident) KiB"
done
touch finished
wait $sender $receiver $fetcher
kill -INT $pinger
wait $pinger

icmp() { on "$1" nstat -asz "$2" | awk 'NR == 2 {print $2}'; }
all_answered() { [ "$(icmp client IcmpOutEchos)" = "$(icmp client IcmpInEchoReps)" ]; }
within 1 all_answered
same "the transfer" "$(cat received)" "$(cat sent)"
same "packets lost or uninspected" "$(status '[.drops[]] | add')" 0
same "reloads" "$(counter reload.succeeded)" "$reloads"
stop_weir
same "alerts for pages" "$(alerts 1)" "$(cat pages)"
same "alerts that need a flowbit of before" "$(alerts 3)" 1
same "alerts under a threshold" "$(alerts 4)" 1

# The heap settles over the first reloads, and the flows of the pages fetched meanwhile take a little.
early=$(sed -n "$((reloads * 2 / 5 + 1)),$((reloads / 2 + 1))p" sizes | sort -n | tail -n 1)
late=$(tail -n $((reloads / 10 + 1)) sizes | sort -n | head -n 1)
step "$(cat pages) pages, $(icmp client IcmpOutEchos) pings, $(cut -d ' ' -f 2 sent) bytes; $early KiB, then $late"
[ "$late" -le $((early + 6144)) ] || fail "memory grew from $early to $late KiB"
