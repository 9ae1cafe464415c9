#!/usr/bin/env bash
# Inline as a bump in the wire.
source "$(dirname "$0")/inline.sh"

make_network wire
start_servers
start_weir -i m0:m1 --workers 2 "${rules[@]}"
check_clean_traffic
check_verdicts

step "frames of any kind leave as they came, and in order"
frames=()
for tags in "" 81000005 8100e000 "88a80007 81000005"; do
  frames+=("$macs $tags $(udp_packet 9 one)" "$macs $tags $(udp_packet 9 "$(printf %01400d 2)")")
done
pcap_of 1 "${frames[@]}" >flow.pcap
pcap_of 1 "$macs 88b5 $(hex "of no known protocol")" "$macs 0026 424203 $(printf %070d 0)" >odd.pcap
for capture in flow.pcap odd.pcap; do
  tcpdump -r $capture -ntxx 2>/dev/null >sent
  replay_and_watch $capture "$(grep -c '^[^[:space:]]' sent)" -xx ether src 02:00:00:00:00:01
  diff sent arrived
done

head -c 20M www/large >www/medium
check_medium() { same "the checksum" "$("${1:-fetch}" medium | cksum)" "$(cksum <www/medium)"; }

step "frames that GRO merged, plain and in a tunnel"
offload tso off gso off tx off
for link in m0 m1; do on middle ethtool -K $link gro on; done
check_medium
for link in m0 m1; do on middle ethtool -K $link gro off; done
offload tx on tso on gso on
if on client ip link add tunnel up type vxlan id 1 remote "$server" dstport 4789; then
  on server ip link add tunnel up type vxlan id 1 remote "$client" dstport 4789
  on client ip link set tunnel mtu 1450
  on server ip link set tunnel mtu 1450
  on client ip address add 10.7.0.1/24 dev tunnel
  on server ip address add 10.7.0.2/24 dev tunnel
  server=10.7.0.2 check_medium
  has_counted capture.split
fi

step "jumbo frames"
on client ip link set c0 mtu 9000
on server ip link set s0 mtu 9000
for link in m0 m1; do on middle ip link set $link mtu 9000; done
sleep 0.2 # weir looks at the MTUs twenty times a second
exits 0 on client ping -c 1 -W 1 -M 'do' -s 8972 "$server"
check_medium

step "unequal MTUs"
on middle ip link set m0 mtu 1500
sleep 0.2
check_medium
offload tso off gso off
check_medium
check_medium fetch6
on client ip link set c0 mtu 1500
on server ping -c 1 -W 1 -M dont -s 4000 "$client" >/dev/null
exits 1 on server ping -c 1 -W 1 -M 'do' -s 4000 "$client"
holds said "mtu = 1500"
same "frames that the kernel refused" "$(counter capture.send_errors)" 0
on server ip link set s0 mtu 1500
on middle ip link set m1 mtu 1500

step "a link that goes down and comes back"
on middle ip link set m0 down
within 2 grep -q "m0 went down" weir.log
on middle ip link set m0 up
within 5 fetch clean.html --max-time 1
check_planted_page fetch
stop_weir

check_hard_times -i m0:m1 --workers 1

step "after kill -9 nothing passes"
kill -9 "$weir_pid"
exits 137 wait "$weir_pid"
exits 1 on client ping -c 1 -W 0.3 "$server"
