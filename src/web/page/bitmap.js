/** @import { Answers, View } from "./types" */
import { go, setting, urlWith } from "./address_bar.js";
import { ask } from "./api.js";
import { colour } from "./charts.js";
import { chooser, clock, count, element, link, note } from "./elements.js";

/** By "field/bits". */
const AXES = {
  "dstport/16": "Destination port",
  "srcport/16": "Source port",
  "dstip/32": "Destination address",
  "dstip/16": "Destination address, last two bytes",
  "dstip/8": "Destination address, last byte",
  "srcip/32": "Source address",
};

/** One pixel a cell, stronger with the logarithm of its flows; the lowest values are at the bottom. @param {Answers["bitmap"]} bitmap */
function paint({ buckets, bands, counts }) {
  const canvas = element("canvas", {
    width: buckets,
    height: bands,
    role: "img",
    ariaLabel: "Flows by time and value",
  });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const most = Math.log1p(counts.reduce((a, b) => Math.max(a, b)));
  pen.fillStyle = colour("accent");
  counts.forEach((flows, cell) => {
    if (flows === 0) return;
    pen.globalAlpha = 0.1 + (0.9 * Math.log1p(flows)) / most;
    pen.fillRect(cell % buckets, bands - 1 - Math.floor(cell / buckets), 1, 1);
  });
  return canvas;
}

/** @param {Answers["bitmap"]} bitmap @param {(value: number) => string} name */
function picture(bitmap, name) {
  const { buckets, bands, band_size: bandSize, lowest, highest, start_ms: start, step_ms: step } = bitmap;
  const canvas = paint(bitmap);
  const readout = element(
    "div",
    {},
    "A scan shows as a line. Point to read a cell; click to zoom in on its values.",
  );
  /** @param {MouseEvent} event */
  const cellAt = ({ offsetX, offsetY }) => {
    const within = (/** @type {number} */ part, /** @type {number} */ cells) =>
      Math.max(0, Math.min(cells - 1, Math.floor(part * cells)));
    const band = within(1 - offsetY / canvas.clientHeight, bands);
    return {
      bucket: within(offsetX / canvas.clientWidth, buckets),
      band,
      value: Math.min(highest, lowest + band * bandSize),
    };
  };
  canvas.onmousemove = (event) => {
    const { bucket, band, value } = cellAt(event);
    const values =
      bandSize === 1 ? name(value) : `${name(value)} to ${name(Math.min(highest, value + bandSize - 1))}`;
    readout.textContent = `${clock(start + bucket * step)}, ${values}: ${count(bitmap.counts[band * buckets + bucket])} flows`;
  };
  canvas.onclick = (event) => {
    const { value } = cellAt(event);
    const reach = Math.max(16, 16 * bandSize);
    go(urlWith({ lowest: Math.max(lowest, value - reach), highest: Math.min(highest, value + reach - 1) }));
  };
  /** @param {string} className @param {(part: number) => string} text */
  const axis = (className, text) =>
    element("div", { className }, ...[0, 0.25, 0.5, 0.75, 1].map((part) => element("span", {}, text(part))));
  const values = axis("axis down", (part) =>
    name(Math.min(highest, Math.round(lowest + (1 - part) * bands * bandSize))),
  );
  const times = axis("axis", (part) => clock(start + part * buckets * step));
  return element(
    "div",
    { className: "bitmap" },
    values,
    canvas,
    element("div"),
    times,
    element("div"),
    readout,
  );
}

/** @type {View} */
export const bitmap = {
  title: "Bitmap",
  table: "flows",
  panels: ({ query }) => {
    const axis = setting("axis", "dstport/16");
    const [field, bits = ""] = axis.split("/");
    const dotted = (/** @type {number} */ value) =>
      [24, 16, 8, 0].map((shift) => (shift < Number(bits) ? (value >>> shift) & 255 : "*")).join(".");
    const whole = { lowest: "", highest: "" };
    const load = async () => {
      const found = await ask("bitmap", {
        ...query,
        field,
        bits,
        buckets: 400,
        lowest: setting("lowest"),
        highest: setting("highest"),
      });
      const choice = chooser("Flows by time and", AXES, axis, (value) =>
        go(urlWith({ axis: value, ...whole })),
      );
      return [
        element(
          "div",
          { className: "controls" },
          choice,
          setting("highest") && link(urlWith(whole), "Zoom out"),
        ),
        found.counts.some(Boolean)
          ? picture(found, field.endsWith("ip") ? dotted : String)
          : note("empty", "No flows match in this time range."),
      ];
    };
    return [{ title: "", load }];
  },
};
