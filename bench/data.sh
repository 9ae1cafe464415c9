# shellcheck shell=bash
# For the benchmarks' scripts, which run in the project's top folder.

shared=${WEIR_SHARED:-../shared}
data=${WEIR_BENCH_DATA:-build/bench-data}
[ -d "$shared/tools" ] || { echo "the benchmarks need ../shared, or WEIR_SHARED" >&2 && exit 1; }
mkdir -p "$data"

# need_capture NAME KIND [OPTION...] makes $data/NAME.pcap with make-traffic, unless it is there.
need_capture() {
  [ ! -f "$data/$1.pcap" ] || return 0
  "$shared/tools/make-traffic" "$2" "$data/$1.part" "${@:3}" >&2
  mv "$data/$1.part" "$data/$1.pcap"
}
