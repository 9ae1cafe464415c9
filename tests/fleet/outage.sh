#!/usr/bin/env bash
# A sensor feeds a real ClickHouse, which is stopped in mid-run; then the sensor is killed too. In the end
# `weir query --clickhouse` must answer as an archive of the same traffic does.
# shellcheck source=../daemon/checks.sh
source "$(dirname "$0")/../daemon/checks.sh"

server_program=/usr/sbin/clickhouse-server
[ -x $server_program ] || skip "needs clickhouse-server"
cp "$repository/tests/fleet/clickhouse.xml" .
"$(dirname "$WEIR")/weir-demo" demo.pcap
port=$((20000 + RANDOM % 10000))
while ss -Htan "sport = :$port" | grep -q .; do port=$((port + 1)); done
url=http://127.0.0.1:$port/fleet

start_server() {
  $server_program --config-file=clickhouse.xml -- "--http_port=$port" >/dev/null 2>&1 &
  server=$!
  undo+=("crash $server")
  within 30 curl -fsS "http://127.0.0.1:$port/ping"
}

crash() {
  kill -9 "$1"
  wait "$1" 2>/dev/null || true
}

sense() { "$WEIR" -S "$repository/rules" -l logs --set "fleet.clickhouse.url=$url" "$@"; }
alerts_there() { [ "$("$WEIR" query --clickhouse "$url" --alerts --count)" = "$1" ]; }

"$WEIR" -r demo.pcap -S "$repository/rules" -l reference >weir.log 2>&1
each_run=$("$WEIR" query --archive reference/archive --alerts --count)
[ "$each_run" -gt 0 ] || fail "the demo raises no alert"

step "the same answers as the archive"
start_server
sense -r demo.pcap >weir.log 2>&1
while read -ra question; do
  same "${question[*]}" "$("$WEIR" query --clickhouse "$url" --json "${question[@]}" | jq -c 'del(.id)' | sort)" \
    "$("$WEIR" query --archive logs/archive --json "${question[@]}" | jq -c 'del(.id)' | sort)"
done <<'EOF'
any
proto tcp and port 80 and bytes > 200
severity <= 2
--alerts
--alerts --top sid
--top ip --by bytes
EOF

step "the server stops in mid-run"
mkfifo first second
"$WEIR" -S "$repository/rules" -l logs --set "fleet.clickhouse.url=$url" -r first -r second >weir.log 2>&1 &
sensor=$!
undo+=("kill -9 $sensor")
cat demo.pcap >first
exec 3>second
within 20 alerts_there $((2 * each_run))
crash "$server"
cat demo.pcap >&3
within 20 grep -q 'events wait in the spool' weir.log
crash "$sensor"
exec 3>&-
raised=$(wc -l <logs/fast.log)
[ "$raised" -gt $((2 * each_run)) ] || fail "no alert was raised during the outage"

step "a run that cannot deliver says so"
exits 0 sense -r demo.pcap --set fleet.spool.drain-time=0
holds said 'for the next run to deliver'
exits 1 "$WEIR" query --clickhouse "$url" --count
holds said 'cannot connect'

step "the next run delivers all of it"
start_server
sense -r demo.pcap >weir.log 2>&1
same "alerts" "$("$WEIR" query --clickhouse "$url" --alerts --count)" $((raised + 2 * each_run))
same "the spool" "$(ls logs/spool/clickhouse)" ""
