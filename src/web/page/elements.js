// Everything on the page is built here, from text nodes: nothing from a packet or a rule is parsed as markup.
/** @import { Child, Ends, Flow, Properties } from "./types" */
import { narrowed } from "./address_bar.js";

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Properties} [properties] @param {...Child} children
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...Child} children */
export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** @param {string} href @param {string} text */
export const link = (href, text) => element("a", { href }, text);
/** @param {string} className @param {...Child} children */
export const note = (className, ...children) => element("p", { className }, ...children);

/** @param {number} number */
export const count = (number) => Math.round(number).toLocaleString("en");

/** @param {number} number @param {string} unit @param {1000 | 1024} [base] */
export function scaled(number, unit, base = 1000) {
  const power = Math.min(6, Math.floor(Math.log(Math.max(number, 1)) / Math.log(base)));
  if (power === 0) return `${Math.round(number)} ${unit}`.trim();
  const prefix = base === 1024 ? `${" KMGTPE"[power]}i` : " kMGTPE"[power];
  return `${(number / base ** power).toFixed(1)} ${prefix}${unit}`;
}
/** @param {number} bytes */
export const size = (bytes) => scaled(bytes, "B", 1024);

/** "2024-05-06 07:08:09" in UTC. @param {string | number} time the API's text, or milliseconds */
export const clock = (time) =>
  (typeof time === "string" ? time : new Date(time).toISOString()).slice(0, 19).replace("T", " ");
/** @param {string | number} time */
export const moment = (time) => element("time", {}, clock(time));

/** @param {Record<string, string>} named */
export function figures(named) {
  const pairs = Object.entries(named).map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value)),
  );
  return element("dl", { className: "figures" }, ...pairs);
}

/** A bar as long as `part` is of `whole`. @param {number} part @param {number} whole */
export function share(part, whole) {
  const bar = element("span", { className: "share" });
  bar.style.width = `${whole ? (100 * part) / whole : 0}%`;
  return bar;
}

/** Headings that start with "#" are of numbers. @param {string[]} headings @param {Child[][]} rows @param {string} ifEmpty */
export function table(headings, rows, ifEmpty) {
  if (rows.length === 0) return note("empty", ifEmpty);
  const classes = headings.map((heading) => ({ className: heading.startsWith("#") ? "number" : "" }));
  const head = headings.map((heading, i) =>
    element("th", { ...classes[i], scope: "col" }, heading.replace("#", "")),
  );
  const body = rows.map((row) => element("tr", {}, ...row.map((cell, i) => element("td", classes[i], cell))));
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, ...head)),
    element("tbody", {}, ...body),
  );
}

/** Source and destination, whose parts narrow the view. @param {Ends} row */
export function ends(row) {
  /** @param {string} side @param {string} ip @param {number} port */
  const end = (side, ip, port) => {
    const address = link(narrowed(`${side} ip ${ip}`), ip);
    if (!["TCP", "UDP", "SCTP"].includes(row.proto)) return address;
    return element(
      "span",
      {},
      address,
      ip.includes(":") ? " port " : ":",
      link(narrowed(`${side} port ${port}`), String(port)),
    );
  };
  return [end("src", row.src_ip, row.src_port), end("dst", row.dest_ip, row.dest_port)];
}

/** @param {Flow[]} flows @param {string} ifEmpty */
export function flowTable(flows, ifEmpty) {
  return table(
    ["Start (UTC)", "#Duration", "Proto", "Source", "Destination", "Flags", "#Packets", "#Bytes"],
    flows.map((flow) => [
      moment(flow.start),
      `${(flow.duration_ms / 1000).toFixed(3)} s`,
      flow.proto,
      ...ends(flow),
      element("code", {}, flow.proto === "TCP" ? flow.tcp_flags : ""),
      count(flow.packets),
      size(flow.bytes),
    ]),
    ifEmpty,
  );
}

/**
 * A list that sets one part of the URL.
 * @param {string} label @param {Record<string, string>} choices by value @param {string} chosen @param {(value: string) => void} choose
 */
export function chooser(label, choices, chosen, choose) {
  const options = Object.entries(choices).map(([value, text]) =>
    element("option", { value, selected: value === chosen }, text),
  );
  const list = element("select", { id: label, onchange: () => choose(list.value) }, ...options);
  return element("label", {}, `${label} `, list);
}
