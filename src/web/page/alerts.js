/** @import { Alert, Evidence, View } from "./types" */
import { narrowed, urlWith } from "./address_bar.js";
import { ask } from "./api.js";
import { sum, timelineChart } from "./charts.js";
import { count, element, ends, figures, flowTable, link, moment, note, table } from "./elements.js";

const NONE = "No alerts match in this time range.";

/** @param {Alert} alert */
function badge({ alert }) {
  const name = ["high", "medium"][alert.severity - 1] ?? "low";
  return element(
    "span",
    { className: `badge quiet severity-${alert.severity}` },
    alert.action === "blocked" ? `${name}, blocked` : name,
  );
}

/** @param {Alert} alert */
const opener = (alert) =>
  link(urlWith({ alert: alert.id }), alert.alert.signature || `Rule ${alert.alert.signature_id}`);

/** Printable ASCII as it is, and other bytes as \xNN. @param {Evidence} evidence */
function matchedBytes({ base64, match_start: start, match_end: end }) {
  const bytes = atob(base64);
  /** @param {number} from @param {number} [to] */
  const text = (from, to) =>
    bytes
      .slice(from, to)
      .replace(/\r(?=\n)/g, "")
      .replace(/[^ -~\n]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return element("pre", {}, text(0, start), element("mark", {}, text(start, end)), text(end));
}

/** A rule's author chooses its references, so only those on the web are links. @param {string} url */
function reference(url) {
  return element(
    "div",
    {},
    /^https?:\/\//i.test(url) ? element("a", { href: url, target: "_blank", rel: "noreferrer" }, url) : url,
  );
}

/** @param {string} id */
export async function alertDetails(id) {
  const { alert, flows, suppress } = await ask(`alerts/${encodeURIComponent(id)}`);
  const { evidence, alert: rule } = alert;
  const [source, destination] = ends(alert);
  const heading = (/** @type {string} */ text) => element("h3", {}, text);
  return [
    element("h2", {}, rule.signature),
    note("", badge(alert), ` ${rule.category || "No class"} · ${rule.gid}:${rule.signature_id}:${rule.rev}`),
    note("", moment(alert.timestamp), ` UTC · ${alert.proto} `, source, " → ", destination),
    heading(
      evidence
        ? `Matched in ${evidence.buffer} at byte ${count(evidence.offset + evidence.match_start)}${evidence.inflated ? ", after inflating" : ""}`
        : "Matched on headers or state, not on bytes",
    ),
    evidence ? matchedBytes(evidence) : "",
    heading("Rule"),
    element("pre", {}, rule.rule),
    ...(rule.references.length ? [heading("References"), ...rule.references.map(reference)] : []),
    heading("Flow"),
    flowTable(flows, "A flow is stored when it ends."),
    heading("To silence it for this host, add to weir.yaml and run weir reload"),
    element("pre", {}, suppress),
  ];
}

/** @type {View} */
export const alerts = {
  title: "Alerts",
  table: "alerts",
  live: true,
  panels: ({ query }) => [
    {
      title: "",
      load: async () => {
        const timeline = await ask("timeline", { ...query, table: "alerts" });
        const total = sum(timeline.totals, "rows");
        return total
          ? [figures({ Alerts: count(total) }), timelineChart("Alerts", timeline, "rows", count)]
          : [note("empty", NONE)];
      },
    },
    {
      title: "By rule and host",
      load: async () => {
        const { groups } = await ask("groups", { ...query, table: "alerts", keys: "sid,srcip", limit: 50 });
        const rows = groups.flatMap(({ keys: [sid, host], rows: times, latest }) =>
          latest
            ? [
                [
                  badge(latest),
                  opener(latest),
                  link(narrowed(`sid ${sid}`), sid),
                  link(narrowed(`src ip ${host}`), host),
                  count(times),
                  moment(latest.timestamp),
                ],
              ]
            : [],
        );
        return [table(["Severity", "Rule", "Sid", "Source", "#Alerts", "#Latest (UTC)"], rows, NONE)];
      },
    },
    {
      title: "Latest",
      load: async () => {
        const latest = (await ask("alerts", { ...query, limit: 50 })).alerts;
        const rows = latest.map((alert) => [
          moment(alert.timestamp),
          badge(alert),
          opener(alert),
          ...ends(alert),
        ]);
        return [table(["Time (UTC)", "Severity", "Rule", "Source", "Destination"], rows, NONE)];
      },
    },
  ],
};
