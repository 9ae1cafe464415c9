# shellcheck shell=bash
# Three network namespaces in a row, with a web server at the far end:
#   client [c0] --- [m0] middle [m1] --- [s0] server
source "$(dirname "${BASH_SOURCE[0]}")/../checks.sh"

client=192.168.7.2
server=203.0.113.2
server6=fd00:2::2
weir_pid=

[ "$(id -u)" = 0 ] || skip "needs root"
unshare --net true 2>/dev/null || skip "needs network namespaces"
for tool in curl dig dnsmasq ethtool ip iperf3 iptables-legacy jq nginx ping socat tcpdump tcpreplay; do
  command -v $tool >/dev/null || skip "needs $tool"
done

# on HOST COMMAND...
on() { ip netns exec "weir$$-$1" "${@:2}"; }

# spawn HOST COMMAND... leaves the process id in $!. All end with the namespace.
spawn() { ip netns exec "weir$$-$1" "${@:2}" & }

remove_host() {
  ip netns pids "weir$$-$1" | xargs -r kill -9
  ip netns delete "weir$$-$1"
}

# make_network wire|router: a wire passes nothing until something bridges m0 and m1.
make_network() {
  local host link
  for host in client middle server; do
    ip netns add "weir$$-$host"
    undo+=("remove_host $host")
    on $host ip link set lo up
    on $host sysctl -qw net.ipv6.conf.default.accept_dad=0 net.ipv6.conf.default.router_solicitations=0
  done
  [ "$1" = router ] || on middle sysctl -qw net.ipv6.conf.default.disable_ipv6=1
  on middle ip link add m0 address 02:00:00:00:00:02 type veth peer c0 netns "weir$$-client"
  on middle ip link add m1 type veth peer s0 netns "weir$$-server"
  for link in m0 m1; do on middle ip link set $link up; done
  address_host "$1" client c0 m0 $client fd00:1::2
  address_host "$1" server s0 m1 $server $server6
  [ "$1" = wire ] || on middle sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
}

address_host() {
  local kind=$1 host=$2 link=$3 peer=$4 address
  on "$host" ip link set "$link" up
  for address in "$5/24" "$6/64"; do
    on "$host" ip address add "$address" dev "$link"
    [ "$kind" = wire ] || on middle ip address add "${address/2\//1/}" dev "$peer"
  done
  if [ "$kind" = wire ]; then
    on "$host" ip -4 route add default dev "$link"
    on "$host" ip -6 route add default dev "$link"
  else
    on "$host" ip -4 route add default via "${5%2}1"
    on "$host" ip -6 route add default via "${6%2}1"
  fi
}

# queue_traffic OPTION... is the firewall rule of docs/deploy.md.
queue_traffic() {
  local tool
  for tool in iptables-legacy ip6tables-legacy; do
    on middle $tool -w -t mangle -F
    on middle $tool -w -t mangle -A FORWARD -j NFQUEUE --queue-bypass "$@" || skip "needs NFQUEUE"
  done
}

# offload SETTING... applies to both hosts' interfaces.
offload() {
  on client ethtool -K c0 "$@" >/dev/null
  on server ethtool -K s0 "$@" >/dev/null
}

# replay_and_watch CAPTURE COUNT TCPDUMP-ARGUMENT... leaves the first COUNT frames that crossed in `arrived`.
replay_and_watch() {
  rm -f listening
  spawn server timeout 5 tcpdump -i s0 --immediate-mode -nt -c "${@:2}" >arrived 2>listening
  within 5 grep -q listening listening
  on client tcpreplay -q -t -i c0 "$1" >/dev/null
  wait $!
}

is_listening() { [ -n "$(on "$1" ss -Hlntu "sport = $2")" ]; }

start_web_server() {
  mkdir -p www
  seq 40000 >www/clean.html
  { seq 20000 && echo "<script>planted_marker()</script>" && seq 20000; } >www/planted.html
  cat >nginx.conf <<EOF
daemon off;
master_process off;
pid $work/nginx.pid;
events {}
http {
  access_log off;
  sendfile on;
  types { text/html html; }
  server { listen 80; listen [::]:80; root $work/www; gzip on; gzip_static on; }
}
EOF
  spawn server nginx -e "$work/nginx.log" -c "$work/nginx.conf"
  disown
  within 5 is_listening server 80
}

# fetch PATH [CURL-OPTION...]
fetch() { on client curl -sS --noproxy '*' --fail --compressed --max-time 5 "${@:2}" "http://$server/$1"; }

# start_weir ARGUMENT... runs it in the middle, with a new log folder unless that is a mount.
# $config names a config file.
start_weir() {
  mountpoint -q logs || rm -rf logs
  : >weir.log
  spawn middle "${launcher[@]}" "$WEIR" -c "${config:-/dev/null}" -l logs \
    --set control.socket="$work/run/control" "$@" >>weir.log 2>&1
  weir_pid=$!
  within 30 grep -q "ready:" weir.log
}
launcher=()

stop_weir() {
  kill -TERM "$weir_pid"
  wait "$weir_pid" || fail "weir exited with $?"
}

control() { "$WEIR" "$1" --socket "$work/run/control" "${@:2}"; }
status() { control status --json | jq -r "$1"; }
counter() { status ".counters[\"$1\"]"; }
has_counted() { [ "$(counter "$1")" -gt "${2:-0}" ]; }
