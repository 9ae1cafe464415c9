#!/usr/bin/env bash
network=wire
source "$(dirname "$0")/reloads.sh"
