/** @import { Panel, Query, Totals } from "./types" */
import { go, setting, urlWith } from "./address_bar.js";
import { ask } from "./api.js";
import { chooser, element, note, shape, share, table } from "./elements.js";

/** The cities of each country's time zones, from tzdata, as [longitude, latitude]. */
async function citiesByCountry() {
  /** @type {Map<string, number[][]>} */
  const cities = new Map();
  const degrees = (/** @type {string} */ whole, /** @type {string} */ minutes) =>
    Number(whole) + Number(whole[0] + minutes) / 60;
  const zones = await (await fetch("zone.tab")).text();
  for (const [, code, north, northMinutes, east, eastMinutes] of zones.matchAll(
    /^(\w\w)\t([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)/gm,
  )) {
    cities.set(code, [
      ...(cities.get(code) ?? []),
      [degrees(east, eastMinutes), degrees(north, northMinutes)],
    ]);
  }
  return cities;
}

/** @param {number[]} numbers */
const median = (numbers) => numbers.sort((a, b) => a - b)[Math.floor(numbers.length / 2)];

/** @param {string} code */
function countryName(code) {
  return (/^[A-Z]{2}$/.test(code) && new Intl.DisplayNames("en", { type: "region" }).of(code)) || code;
}

/** @param {Query} query @param {keyof Totals} measure @param {string} label @param {(value: number) => string} format @returns {Panel[]} */
export function countryPanels(query, measure, label, format) {
  const end = setting("end", "dst");
  const ranked = ask("countries", { ...query, end }).then(({ countries }) =>
    countries.sort((a, b) => b[measure] - a[measure]),
  );
  // A view that is left before its panels load never awaits this; otherwise they show the error.
  ranked.catch(() => {});

  const map = async () => {
    const [countries, cities] = await Promise.all([ranked, citiesByCountry()]);
    const circles = countries.flatMap((country) => {
      const places = cities.get(country.code);
      if (!places) return [];
      const centre = {
        cx: 180 + median(places.map(([east]) => east)),
        cy: 90 - median(places.map(([, north]) => north)),
      };
      const r = 1 + 9 * Math.sqrt(country[measure] / (countries[0][measure] || 1));
      return [
        shape(
          "circle",
          { ...centre, r },
          shape("title", {}, `${countryName(country.code)}: ${format(country[measure])}`),
        ),
      ];
    });
    const earth = shape("image", { href: "earth.jpg", width: 360, height: 180 });
    return [
      shape(
        "svg",
        { class: "map", viewBox: "0 5 360 150", role: "img", "aria-label": "Map of countries" },
        earth,
        ...circles,
      ),
      note("quiet", "Image: NASA Visible Earth"),
    ];
  };

  const list = async () => {
    const countries = await ranked;
    const rows = countries
      .slice(0, 10)
      .map((each) => [
        countryName(each.code),
        share(each[measure], countries[0][measure]),
        format(each[measure]),
      ]);
    const side = chooser("Of", { dst: "Destinations", src: "Sources" }, end, (value) =>
      go(urlWith({ end: value })),
    );
    return [
      element("div", { className: "controls" }, side),
      table(["Country", "", `#${label}`], rows, "No address here is in the database."),
    ];
  };
  return [
    { title: "Countries", size: "half", load: map },
    { title: "Top countries", size: "half", load: list },
  ];
}
