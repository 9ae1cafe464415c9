#!/usr/bin/env bash
network=router
source "$(dirname "$0")/reloads.sh"
