/** @import { TracedHost, View } from "./types" */
import { go, setting, urlWith } from "./address_bar.js";
import { ask } from "./api.js";
import { clock, count, element, figures, note, shape } from "./elements.js";

const WIDTH = 1300;
const LABEL_ROOM = 230;
const MOST_LABELS = 40;

/** Each host after the one that reached it, so that lines cross little. @param {TracedHost[]} hosts */
function depthFirst(hosts) {
  /** @type {Map<string | undefined, TracedHost[]>} */
  const children = new Map();
  for (const host of hosts) children.set(host.parent, [host, ...(children.get(host.parent) ?? [])]);
  const order = [];
  for (let waiting = [hosts[0]], host; (host = waiting.pop()); waiting.push(...(children.get(host.ip) ?? [])))
    order.push(host);
  return order;
}

/** Time runs across. @param {TracedHost[]} hosts */
function graph(hosts) {
  const timeOf = (/** @type {TracedHost} */ host) => Date.parse(`${host.reached?.slice(0, 23)}Z`);
  const first = timeOf(hosts[0]);
  const last = timeOf(hosts[hosts.length - 1]);
  const row = Math.min(22, 640 / hosts.length);
  const order = depthFirst(hosts);
  const places = new Map(
    order.map((host, i) => [
      host.ip,
      { x: 10 + ((WIDTH - LABEL_ROOM) * (timeOf(host) - first)) / (last - first || 1), y: 40 + i * row },
    ]),
  );
  let labelled = -Infinity;
  const lines = [];
  const nodes = [];
  for (const host of order) {
    const { x, y } = places.get(host.ip) ?? { x: 0, y: 0 };
    const from = places.get(host.parent ?? "");
    if (from) lines.push(shape("path", { d: `M${from.x} ${from.y}Q${from.x} ${y} ${x} ${y}` }));
    const text = host.contacts
      ? `${host.ip} (${count(host.contacts)} contact${host.contacts === 1 ? "" : "s"})`
      : host.ip;
    const node = shape(
      "a",
      { href: urlWith({ view: "flows", filter: `host ${host.ip}` }) },
      shape("circle", { cx: x, cy: y, r: Math.min(6, 2 + row / 4), class: host.contacts ? "spreader" : "" }),
      shape("title", {}, `${text}, reached ${clock(timeOf(host))}`),
    );
    if (y - labelled >= 640 / MOST_LABELS) {
      node.append(shape("text", { x: x + 10, y: y + 4 }, text));
      labelled = y;
    }
    nodes.push(node);
  }
  const times = [
    shape("text", { x: 0, y: 14 }, clock(first)),
    shape("text", { x: WIDTH - LABEL_ROOM, y: 14 }, clock(last)),
  ];
  return shape("svg", { viewBox: `0 0 ${WIDTH} ${56 + hosts.length * row}` }, ...times, ...lines, ...nodes);
}

function originForm() {
  const host = element("input", {
    id: "origin",
    value: setting("host"),
    placeholder: "10.4.0.17",
    required: true,
  });
  const least = element("input", {
    id: "least",
    value: setting("min_contacts", "0"),
    type: "number",
    min: "0",
  });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    go(urlWith({ host: host.value.trim(), min_contacts: least.value }));
  };
  const fields = [
    element("label", {}, "From host ", host),
    element("label", {}, "Only hosts with at least this many contacts ", least),
  ];
  return element("form", { onsubmit }, ...fields, element("button", {}, "Trace"));
}

/** @type {View} */
export const trace = {
  title: "Trace",
  table: "flows",
  panels: ({ query }) => {
    const load = async () => {
      if (!setting("host")) {
        return [
          note(
            "empty",
            "Name a host to see whom it contacted, and whom those contacted afterwards. The filter says what counts: dst port 445.",
          ),
        ];
      }
      const found = await ask("trace", {
        ...query,
        host: setting("host"),
        min_contacts: setting("min_contacts"),
      });
      const { hosts } = found.trace;
      if (hosts.length === 1) return [note("empty", "It reached no such host in this time range.")];
      const depth = Math.max(...hosts.map((host) => host.depth));
      return [
        figures({
          "Hosts reached": count(found.total - 1),
          "Shown, earliest first": count(hosts.length - 1),
          Steps: count(depth),
        }),
        graph(hosts),
      ];
    };
    return [
      { title: "", load: async () => [originForm()] },
      { title: "", load },
    ];
  },
};
