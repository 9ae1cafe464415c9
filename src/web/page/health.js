/** @import { Child, Panel, Status, View } from "./types" */
import { ApiError, ask } from "./api.js";
import { barChart } from "./charts.js";
import { count, element, figures, moment, note, scaled, share, size, table } from "./elements.js";

/** @param {Status} status */
function overview({ rates, counters, rules, memory, ...status }) {
  const body = counters["detect.body_bytes"];
  return [
    note(
      "quiet",
      `${status.mode} on ${status.sources.join(", ")} · ${status.workers} workers · up ${count(status.uptime_seconds / 60)} min`,
    ),
    figures({
      Traffic: scaled(rates.bits_per_second, "b/s"),
      Packets: `${scaled(rates.packets_per_second, "")}/s`,
      Alerts: `${rates.alerts_per_second.toFixed(1)}/s`,
      Memory: size(memory.resident),
      "Rules loaded": count(rules.loaded),
      "Rules skipped": count(rules.skipped),
      "Body bytes that COIN skipped": body
        ? `${((100 * counters["detect.body_bytes_skipped"]) / body).toFixed(1)}% of ${size(body)}`
        : "no bodies yet",
    }),
    ...status.warnings.map((warning) => note("warning", warning.message)),
  ];
}

/** @param {string} unit @param {"bits_per_second" | "packets_per_second"} rate */
const history = (unit, rate) => (/** @type {Status} */ status) =>
  barChart(
    unit,
    status.history.map((each) => each.time),
    status.history.map((each) => each[rate]),
    (value) => scaled(value, unit),
  );

/** @type {Record<string, (status: Status) => Child>} */
const SECTIONS = {
  Traffic: history("b/s", "bits_per_second"),
  Packets: history("p/s", "packets_per_second"),
  "Drops by cause": ({ drops }) =>
    table(
      ["Cause", "#Count"],
      Object.entries(drops)
        .filter(([, n]) => n)
        .map(([cause, n]) => [cause, count(n)]),
      "Nothing was dropped.",
    ),
  Memory: ({ memory }) =>
    table(
      ["Pool", "", "#Used", "#Limit", "#Refused"],
      Object.entries(memory.pools).map(([name, pool]) => [
        name,
        share(pool.used, pool.limit),
        size(pool.used),
        size(pool.limit),
        count(pool.refused),
      ]),
      "No pools.",
    ),
  "Costliest rules": (status) =>
    table(
      ["#Sid", "Rule", "#Checks", "#Time"],
      status.costliest_rules.map((rule) => [
        String(rule.sid),
        rule.message,
        count(rule.checks),
        `${(rule.nanoseconds / 1e6).toFixed(1)} ms`,
      ]),
      "No rule has been evaluated yet.",
    ),
  Reloads: ({ reloads }) =>
    table(
      ["Time (UTC)", "Result"],
      reloads.recent.map((each) => [
        moment(each.time),
        element("span", { className: each.ok ? "" : "warning" }, each.message),
      ]),
      "None since the start.",
    ),
  "Frame layouts": ({ layouts }) =>
    table(
      ["#Interface", "Type", "#Frames", "Fixed bits, at their offsets"],
      layouts.map((layout) => [
        String(layout.interface),
        layout.frame_type,
        count(layout.frames),
        layout.learned
          ? element(
              "code",
              {},
              (layout.sequences ?? []).map(({ offset, bits }) => `${offset}: ${bits}`).join(" · "),
            )
          : "still learning",
      ]),
      "No frames yet.",
    ),
};

/** @type {View} */
export const health = {
  title: "Health",
  live: true,
  panels: () => {
    const status = ask("status");
    // A view that is left before its panels load never awaits this; otherwise they show the error.
    status.catch(() => {});
    const absent = note("empty", "No daemon is running here. Health shows a live sensor: weir -i eth0.");
    /** @type {Panel[]} */
    const sections = Object.entries(SECTIONS).map(([title, draw]) => ({
      title,
      size: title === "Frame layouts" ? undefined : "half",
      load: () =>
        status.then(
          (found) => [draw(found)],
          () => [],
        ),
    }));
    const load = () =>
      status.then(overview, (error) =>
        error instanceof ApiError && error.status === 404 ? [absent] : Promise.reject(error),
      );
    return [{ title: "", load }, ...sections];
  },
};
