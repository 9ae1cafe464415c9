# Turns lines of "NAME seconds KiB" into the tables and the chart.

function median(values, name,    count, i, j, sorted) {
  count = samples[name]
  for (i = 1; i <= count; i++) {
    for (j = i; j > 1 && sorted[j - 1] > values[name, i]; j--) sorted[j] = sorted[j - 1]
    sorted[j] = values[name, i]
  }
  return sorted[int((count + 1) / 2)]
}
# Other work on the machine only ever adds time, so the best round is the nearest to the truth, for the peer too.
function time(name,    i, best) {
  best = seconds[name, 1]
  for (i = 2; i <= samples[name]; i++) if (seconds[name, i] < best) best = seconds[name, i]
  return best
}
function peak(name) { return median(kib, name) / 1024 }
# Start-up aside; `variant` is the suffix of a run with other options.
function work(name, variant) { return time(name variant) - time("empty" variant) }
function nanos_per_byte(name) { return work(name) * 1e9 / time("size-" name) }

function bar(label, ratio, scale,    y) {
  y = 36 + 30 * bars++
  svg = svg sprintf("<text x='150' y='%d' text-anchor='end'>%s</text>", y + 15, label)
  svg = svg sprintf("<rect x='160' y='%d' width='%.0f' height='20' fill='#2a7ab0'/>", y, ratio * scale)
  svg = svg sprintf("<text x='%.0f' y='%d'>%.1f x</text>\n", 166 + ratio * scale, y + 15, ratio)
}

{
  samples[$1]++
  seconds[$1, samples[$1]] = $2 + 0
  kib[$1, samples[$1]] = $3 + 0
}

END {
  real = ("suricata-web" in samples)
  # Without Suricata: its figures from the README of the shared data.
  peer["web"] = real ? time("suricata-web") - time("suricata-empty") : 1.45 * time("gzip-web")
  peer["mixed"] = real ? time("suricata-mixed") - time("suricata-empty") : 0.52 * time("gzip-mixed")
  peer_start = real ? time("suricata-empty") : 11
  peer_peak = real ? peak("suricata-web") : 560
  most = peak("web") > peak("mixed") ? peak("web") : peak("mixed")

  printf "\n| one core | weir | Suricata%s | ratio |\n|---|---|---|---|\n", real ? "" : " (estimate)"
  split("web mixed", captures)
  for (i = 1; i <= 2; i++) {
    name = captures[i]
    speedup[name] = peer[name] / work(name)
    printf "| `%s`, start-up aside | %.2f s (%.1f Gb/s) | %.2f s | %.1f x |\n", name, work(name), 8 / nanos_per_byte(name),
      peer[name], speedup[name]
  }
  printf "| start-up | %.2f s | %.0f s | %.0f x |\n", time("empty"), peer_start, peer_start / time("empty")
  if ("reload" in samples) printf "| reload | %.2f s | | |\n", time("reload")
  printf "| peak memory | %.0f MiB on `web`, %.0f MiB on `mixed` | %.0f MiB | %.1f x |\n", peak("web"), peak("mixed"),
    peer_peak, peer_peak / most

  printf "\n| scaling | ratio |\n|---|---|\n"
  for (i = 1; i <= 2; i++) {
    printf "| speed of two workers against one, `%s` | %.2f x |\n", captures[i], work(captures[i]) / work(captures[i], "-2")
  }
  printf "| time for ten times the traffic, `web` | %.1f x |\n", work("web") / work("web-tenth")
  printf "| time for ten times the open flows (100,000) | %.1f x |\n", work("flows-100k") / work("flows-10k")
  printf "| time with ten times the rules: `web`, `mixed`, start-up | %.1f x, %.1f x, %.1f x |\n",
    work("web") / work("web", "-few-rules"), work("mixed") / work("mixed", "-few-rules"), time("empty") / time("empty-few-rules")

  printf "\n| traffic made of the rules' text | cost a byte, against `mixed` |\n|---|---|\n"
  split("probes literals near-misses", hostile)
  for (i = 1; i <= 3; i++) printf "| `%s` | %.1f x |\n", hostile[i], nanos_per_byte(hostile[i]) / nanos_per_byte("mixed")

  printf "\nAn idle gzip connection holds %.0f KiB passively and %.0f KiB inline.\n",
    (peak("idle-gzip") - peak("empty")) * 1024 / 1000, (peak("idle-gzip-inline") - peak("empty")) * 1024 / 1000

  top = speedup["web"] > speedup["mixed"] ? speedup["web"] : speedup["mixed"]
  scale = 400 / (top > peer_peak / most ? top : peer_peak / most)
  bar("speed on web", speedup["web"], scale)
  bar("speed on mixed", speedup["mixed"], scale)
  bar("less peak memory", peer_peak / most, scale)
  printf "<svg xmlns='http://www.w3.org/2000/svg' width='620' height='150' font-family='sans-serif' font-size='14'>\n" > chart
  printf "<rect width='620' height='150' fill='white'/>\n<text x='160' y='22'>weir against Suricata%s, ET Open, one core</text>\n%s",
    real ? "" : " (estimated)", svg > chart
  printf "<path d='M%.0f 30v98' stroke='#c33'/><text x='%.0f' y='143' fill='#c33'>Suricata</text>\n</svg>\n", 160 + scale, 135 + scale > chart
}
