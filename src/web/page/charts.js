/** @import { Answers, Totals } from "./types" */
import { go, urlWith } from "./address_bar.js";
import { clock, element } from "./elements.js";

/** @param {string} name one of the style sheet's colours */
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/**
 * @param {string} label @param {(string | number)[]} times @param {number[]} values
 * @param {(value: number) => string} format @param {(index: number) => void} [onBar]
 */
export function barChart(label, times, values, format, onBar) {
  const canvas = element("canvas", { role: "img", ariaLabel: label });
  const frame = element("div", { className: "chart" }, canvas);
  const labels = times.map(clock);
  const oneDay = labels[0]?.slice(0, 10) === labels.at(-1)?.slice(0, 10);
  const ticks = { color: colour("quiet"), maxRotation: 0 };
  new Chart(canvas, {
    type: "bar",
    data: {
      labels,
      datasets: [
        {
          label,
          data: values,
          backgroundColor: colour("accent"),
          categoryPercentage: 1,
          maxBarThickness: 40,
        },
      ],
    },
    options: {
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "index", intersect: false },
      onClick: (_event, bars) => void (bars[0] && onBar && setTimeout(onBar, 0, bars[0].index)),
      plugins: {
        legend: { display: false },
        tooltip: { callbacks: { label: (bar) => `${label}: ${format(bar.parsed.y)}` } },
      },
      scales: {
        x: {
          grid: { display: false },
          ticks: { ...ticks, maxTicksLimit: 8, callback: (at) => labels[Number(at)]?.slice(oneDay ? 11 : 0) },
        },
        y: {
          grid: { color: colour("line") },
          ticks: { ...ticks, maxTicksLimit: 5, precision: 0, callback: (value) => format(Number(value)) },
        },
      },
    },
  });
  return frame;
}

/** The library holds on to a chart until it is told to let go. @param {Element} container */
export function releaseCharts(container) {
  for (const canvas of container.querySelectorAll("canvas")) Chart.getChart(canvas)?.destroy();
}

/**
 * A click on a bar narrows the view to its time.
 * @param {string} label @param {Answers["timeline"]} timeline @param {keyof Totals} measure @param {(value: number) => string} format
 */
export function timelineChart(label, timeline, measure, format) {
  const start = (/** @type {number} */ index) => timeline.start_ms + index * timeline.step_ms;
  const iso = (/** @type {number} */ index) => new Date(start(index)).toISOString();
  const times = timeline.totals.map((_, index) => start(index));
  const values = timeline.totals.map((totals) => totals[measure]);
  return barChart(label, times, values, format, (index) =>
    go(urlWith({ since: iso(index), until: iso(index + 1) })),
  );
}

/** @param {Totals[]} all @param {keyof Totals} measure */
export const sum = (all, measure) => all.reduce((total, each) => total + each[measure], 0);
