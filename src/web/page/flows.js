/** @import { Panel, Query, View } from "./types" */
import { go, narrowed, setting, urlWith } from "./address_bar.js";
import { ask, request } from "./api.js";
import { sum, timelineChart } from "./charts.js";
import { chooser, count, element, figures, flowTable, link, note, share, size, table } from "./elements.js";
import { countryPanels } from "./map.js";

const NONE = "No flows match in this time range.";
const MEASURES = { bytes: "Bytes", packets: "Packets", flows: "Flows" };

/** @param {Query} query */
function exportButton(query) {
  const outcome = element(
    "span",
    { className: "quiet", role: "status" },
    "up to 100,000 rows, in this order",
  );
  const onclick = async () => {
    try {
      const href = URL.createObjectURL(await (await request("flows", { ...query, format: "csv" })).blob());
      element("a", { href, download: "flows.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      Object.assign(outcome, { className: "warning", textContent: String(error) });
    }
  };
  return [element("button", { type: "button", onclick }, "Export CSV"), outcome];
}

/** @type {View} */
export const flows = {
  title: "Flows",
  table: "flows",
  panels: ({ query, hasCountries }) => {
    const by = setting("by", "bytes");
    const sort = setting("sort", "start");
    const measure = by === "bytes" || by === "packets" ? by : "rows";
    const format = measure === "bytes" ? size : count;
    const label = MEASURES[measure === "rows" ? "flows" : measure];

    /** @param {string} title @param {string} heading @param {string} keys @param {string} term @returns {Panel} */
    const top = (title, heading, keys, term) => ({
      title,
      size: "third",
      load: async () => {
        const { groups } = await ask("groups", { ...query, keys, by });
        const rows = groups.map((group) => [
          link(narrowed(`${term} ${group.keys[0]}`), group.keys[0]),
          share(group[measure], groups[0][measure]),
          format(group[measure]),
        ]);
        return [table([heading, "", `#${label}`], rows, NONE)];
      },
    });

    const overTime = async () => {
      const timeline = await ask("timeline", query);
      const { totals } = timeline;
      if (sum(totals, "rows") === 0) return [note("empty", NONE)];
      return [
        figures({
          Flows: count(sum(totals, "rows")),
          Packets: count(sum(totals, "packets")),
          Bytes: size(sum(totals, "bytes")),
        }),
        element(
          "div",
          { className: "controls" },
          chooser("Measure", MEASURES, by, (value) => go(urlWith({ by: value }))),
        ),
        timelineChart(label, timeline, measure, format),
      ];
    };

    const rows = async () => {
      const orders = { start: "Newest", bytes: "Most bytes", packets: "Most packets", duration: "Longest" };
      const order = chooser("First", orders, sort, (value) => go(urlWith({ sort: value })));
      const found = await ask("flows", { ...query, sort });
      return [
        element("div", { className: "controls" }, order, ...exportButton({ ...query, sort })),
        flowTable(found.flows, NONE),
      ];
    };

    return [
      { title: "", load: overTime },
      top("Top sources", "Host", "srcip", "src ip"),
      top("Top destinations", "Host", "dstip", "dst ip"),
      top("Top ports", "Port", "dstport", "dst port"),
      ...(hasCountries ? countryPanels(query, measure, label, format) : []),
      { title: "Flows", load: rows },
    ];
  },
};
