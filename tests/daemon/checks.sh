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

step() { echo "[${SECONDS}s] $*"; }

skip() {
  echo "skipped: $*"
  exit 77
}

fail() {
  echo "FAILED: $*" >&2
  [ ! -f weir.log ] || tail -n 30 weir.log >&2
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

# udp_packet HOST TEXT is an EtherType and a packet from 192.168.7.HOST to 198.51.100.1, in hex.
udp_packet() {
  local size=$((${#2} + 28)) sum
  sum=$((0x4500 + size + 0x4011 + 0xc0a8 + 0x0700 + $1 + 0xc633 + 0x6401))
  sum=$((~((sum & 0xffff) + (sum >> 16)) & 0xffff))
  printf '0800 4500%04x00000000 4011%04x c0a807%02x c6336401 c0002328%04x0000 %s' \
    "$size" "$sum" "$1" $((size - 20)) "$(hex "$2")"
}
export macs="020000000002 020000000001"
