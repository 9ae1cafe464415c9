#!/usr/bin/env bash
# The console's API over HTTP, and its pages in a real Chromium.
set -euo pipefail
cd "$(dirname "$0")"

CHROMIUM=${CHROMIUM:-$(command -v chromium || true)}
if [ -z "$CHROMIUM" ] || ! command -v npm >/dev/null; then
  echo "skipped: needs chromium and npm"
  exit 77
fi
./install
export CHROMIUM WEIR=${WEIR:-$PWD/../../build/release/weir}
node api_test.js
node browser_test.js
