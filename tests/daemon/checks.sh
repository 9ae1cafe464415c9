# shellcheck shell=bash
# What the daemon's script tests share. Each runs in a folder of its own, $work.
set -euo pipefail

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
WEIR=$(realpath "${WEIR:-$repository/build/release/weir}")
WEIR_SHARED=$(realpath -m "${WEIR_SHARED:-$repository/../shared}")
work=$(mktemp -d)
chmod 755 "$work"
cd "$work" || exit
undo=()

clean_up() {
  local i
  for ((i = ${#undo[@]} - 1; i >= 0; i--)); do eval "${undo[i]}" 2>/dev/null || true; done
  rm -rf "$work"
}
trap clean_up EXIT
trap 'fail "line $LINENO: $BASH_COMMAND"' ERR

# Under ThreadSanitizer the first race ends the process, with status 66.
export TSAN_OPTIONS="halt_on_error=1 ${TSAN_OPTIONS:-}"

step() { echo "[${SECONDS}s] $*"; }

skip() {
  echo "skipped: $*"
  exit 77
}

fail() {
  echo "FAILED: $*" >&2
  if [ -f weir.log ]; then grep -A 90 'WARNING: ThreadSanitizer' weir.log || tail -n 30 weir.log; fi >&2
  exit 1
}

# same WHAT ACTUAL EXPECTED
same() { [ "$2" = "$3" ] || fail "$1: got '$2', expected '$3'"; }

# exits STATUS COMMAND... leaves the command's output in the file `said`.
exits() {
  local status=0
  "${@:2}" >said 2>&1 || status=$?
  [ "$status" = "$1" ] || fail "'${*:2}' exited with $status, not $1: $(cat said)"
}

# holds FILE REGEX
holds() { grep -Eq -- "$2" "$1" || fail "$1 lacks '$2': $(tail -n 20 "$1")"; }

millis() { echo $((${EPOCHREALTIME/[.,]/} / 1000)); }

# within SECONDS COMMAND... repeats the command until it succeeds.
within() {
  local end=$(($(millis) + $1 * 1000))
  until "${@:2}" >/dev/null 2>&1; do
    [ "$(millis)" -lt "$end" ] || fail "not within $1 s: ${*:2}"
    sleep 0.02
  done
}

# alerts SID [LOG] counts a rule's lines in fast.log.
alerts() { grep -c "\[1:$1:" "${2:-$work/logs/fast.log}" || true; }
has_alerts() { [ "$(alerts "$1" "${3:-}")" -ge "$2" ]; }

unhex() { printf '%b' "$(tr -d ' \n' <<<"$*" | sed 's/../\\x&/g')"; }
hex() { printf '%s' "$1" | od -An -v -tx1 | tr -d ' \n'; }

# pcap_of LINK-TYPE FRAME... writes a big-endian capture of frames given in hex.
pcap_of() {
  local frame
  unhex a1b2c3d4 00020004 0000000000000000 0000ffff "$(printf %08x "$1")"
  for frame in "${@:2}"; do
    frame=${frame// /}
    unhex 6000000000000000 "$(printf %08x%08x $((${#frame} / 2)) $((${#frame} / 2)))" "$frame"
  done
}

# checksum HEX is RFC 1071's.
checksum() {
  local words=${1// /}00 sum=0 i
  for ((i = 0; i + 4 <= ${#words}; i += 4)); do sum=$((sum + 0x${words:i:4})); done
  while ((sum > 0xffff)); do sum=$(((sum & 0xffff) + (sum >> 16))); done
  printf %04x $((~sum & 0xffff))
}

# ip_packet PROTOCOL ADDRESSES PAYLOAD is an EtherType and an IPv4 packet. All are in hex.
ip_packet() {
  local payload=${3// /} start
  start=$(printf '4500%04x 00000000 40%s' $((20 + ${#payload} / 2)) "$1")
  echo "0800 $start $(checksum "$start $2") $2 $payload"
}

# udp_packet HOST TEXT goes from 192.168.7.HOST to 198.51.100.1:9000.
udp_packet() {
  ip_packet 11 "$(printf 'c0a807%02x c6336401' "$1")" "$(printf 'c0002328 %04x0000' $((${#2} + 8))) $(hex "$2")"
}

# tcp_packet SEQUENCE TEXT goes from 192.168.7.9 to 203.0.113.9:9000.
tcp_packet() {
  local addresses="c0a80709 cb007109" start
  start=$(printf 'c0002328 %08x 00000001 5018ffff' "$1")
  ip_packet 06 "$addresses" \
    "$start $(checksum "$addresses 0006 $(printf %04x $((${#2} + 20))) $start $(hex "$2")") 0000 $(hex "$2")"
}
export macs="020000000002 020000000001"
