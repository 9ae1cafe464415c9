/** @import { Child, Panel, Scope, View } from "./types" */
import { go, setting, urlWith } from "./address_bar.js";
import { alertDetails, alerts } from "./alerts.js";
import { ApiError, ask, damage } from "./api.js";
import { bitmap } from "./bitmap.js";
import { releaseCharts } from "./charts.js";
import { clock, element, link, note } from "./elements.js";
import { flows } from "./flows.js";
import { health } from "./health.js";
import { trace } from "./trace.js";

const REFRESH_MS = 3000;
const VIEWS = new Map(Object.entries({ alerts, flows, bitmap, trace, health }));

/** @template {HTMLElement} T @param {string} selector @param {new () => T} type */
function find(selector, type) {
  const found = document.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page lacks ${selector}`);
  return found;
}
const main = find("main", HTMLElement);
const dialog = find("dialog", HTMLDialogElement);
const search = find("#search", HTMLFormElement);
const filter = find("#filter", HTMLInputElement);
const filterError = find("#filter-error", HTMLElement);
const range = find("#range", HTMLSelectElement);

/** Counts drawings, so that the answers to an earlier one are dropped. */
let drawing = 0;
let drawnUrl = "";
const currentView = () => VIEWS.get(setting("view")) ?? alerts;

/** Ranges end at the newest record, so that an old capture opens on its data. @param {View} view @returns {Promise<Scope>} */
async function scopeOf(view) {
  if (!view.table) return { query: {}, hasCountries: false };
  const archive = await ask("archive");
  const query = { filter: setting("filter"), since: setting("since"), until: setting("until") };
  const newest = Math.min(
    Date.now() + 60_000,
    Math.max(archive.flows?.until_ms ?? 0, archive.alerts?.until_ms ?? 0),
  );
  const minutes = Number(setting("range", "60"));
  if (!query.since && !query.until && minutes) {
    const oldest = Math.min(archive.flows?.since_ms ?? newest, archive.alerts?.since_ms ?? newest);
    query.since = new Date(Math.max(oldest, newest - minutes * 60_000)).toISOString();
  }
  return { query, hasCountries: archive.has_countries };
}

function tokenForm() {
  const token = element("input", { type: "password", required: true, autocomplete: "current-password" });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    sessionStorage.setItem("token", token.value.trim());
    drawnUrl = "";
    showAddress();
  };
  const wrong = sessionStorage.getItem("token") ? note("warning", "That token is wrong.") : "";
  return element(
    "form",
    { onsubmit },
    element("label", {}, "Token ", token),
    element("button", {}, "Open"),
    wrong,
  );
}

/** @param {unknown} error @returns {Child[]} */
function explain(error) {
  if (error instanceof ApiError && error.status === 401) return [tokenForm()];
  if (!(error instanceof ApiError) || error.body.offset === undefined) {
    return [
      Object.assign(note("error", error instanceof Error ? error.message : String(error)), { role: "alert" }),
    ];
  }
  // The server counts bytes of UTF-8.
  const bytes = new TextEncoder().encode(setting("filter"));
  const part = (/** @type {number} */ from, /** @type {number=} */ to) =>
    new TextDecoder().decode(bytes.slice(from, to));
  const { offset, length = 0 } = error.body;
  filterError.replaceChildren(
    part(0, offset),
    element("mark", {}, part(offset, offset + length) || " "),
    part(offset + length),
    `\n${error.message}`,
  );
  filterError.hidden = false;
  filter.ariaInvalid = "true";
  return [];
}

/** A panel with no content is hidden. @param {HTMLElement} section @param {Omit<Panel, "load">} panel @param {Child[]} content */
function fill(section, { title, size }, content) {
  const focused = section.contains(document.activeElement)
    ? document.activeElement?.getAttribute("href")
    : null;
  releaseCharts(section);
  Object.assign(section, { className: size ?? "", hidden: content.length === 0 });
  section.replaceChildren(title && element("h2", {}, title), ...content);
  if (focused)
    [...section.querySelectorAll("a")].find((each) => each.getAttribute("href") === focused)?.focus();
}

/** With `quietly`, what is shown stays until its replacement has come. */
async function draw(quietly = false) {
  const mine = ++drawing;
  const view = currentView();
  const focusedId = main.contains(document.activeElement) ? document.activeElement?.id : "";
  main.ariaBusy = "true";
  if (!quietly) {
    releaseCharts(main);
    main.replaceChildren(element("section", {}, note("loading", "Loading…")));
    filterError.hidden = true;
    filter.ariaInvalid = null;
  }
  /** @type {Panel[]} */
  const panels = await scopeOf(view).then(view.panels, (error) => [
    { title: "", load: () => Promise.reject(error) },
  ]);
  if (mine !== drawing) return;
  if (!quietly || main.children.length !== panels.length + 1) {
    releaseCharts(main);
    main.replaceChildren(element("section", { hidden: true }), ...panels.map(() => element("section")));
    panels.forEach((panel, i) =>
      fill(main.querySelectorAll("section")[i + 1], panel, [note("loading", "Loading…")]),
    );
  }
  const [notices, ...sections] = main.querySelectorAll("section");
  await Promise.all(
    panels.map(async (panel, i) => {
      const content = await panel.load().catch((error) => (mine === drawing ? explain(error) : []));
      if (mine === drawing) fill(sections[i], panel, content);
      else releaseCharts(element("div", {}, ...content));
    }),
  );
  if (mine !== drawing) return;
  const damaged = [...damage].slice(0, 5).map((message) => note("warning", message));
  fill(notices, { title: "Parts of the archive are damaged, and left out" }, damaged);
  if (focusedId) document.getElementById(focusedId)?.focus();
  main.ariaBusy = "false";
}

async function drawAlert() {
  const id = setting("alert");
  if (!id) return dialog.close();
  const body = element("div", {}, note("loading", "Loading…"));
  dialog.replaceChildren(element("button", { type: "button", onclick: () => dialog.close() }, "Close"), body);
  if (!dialog.open) dialog.showModal();
  body.replaceChildren(...(await alertDetails(id).catch(explain)));
}

function showAddress() {
  void drawAlert();
  // Opening or closing an alert leaves the view behind it, and the focus in it, alone.
  if (drawnUrl === urlWith({})) return;
  drawnUrl = urlWith({});
  const view = currentView();
  document.title = `${view.title} · weir`;
  const tabs = find("nav", HTMLElement).children;
  [...VIEWS].forEach(([name, each], i) => {
    const tab = tabs[i] ?? find("nav", HTMLElement).appendChild(link("", each.title));
    Object.assign(tab, {
      href: urlWith({ view: name }),
      title: `Key ${i + 1}`,
      ariaCurrent: each === view ? "page" : null,
    });
  });
  search.hidden = !view.table;
  filter.value = setting("filter");
  range.options[range.length - 1].text = `${clock(setting("since"))} to ${clock(setting("until"))}`;
  range.value = setting("since") || setting("until") ? "chosen" : setting("range", "60");
  void draw();
}

/** @param {string | null} chosen */
function setTheme(chosen) {
  document.documentElement.dataset.theme =
    chosen ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
}

function submitSearch() {
  drawnUrl = "";
  go(
    urlWith({
      filter: filter.value.trim(),
      ...(range.value === "chosen" ? {} : { range: range.value, since: "", until: "" }),
    }),
  );
}

search.onsubmit = (/** @type {Event} */ event) => {
  event.preventDefault();
  submitSearch();
};
range.onchange = submitSearch;
dialog.onclose = () => setting("alert") && go(urlWith({}));
find("#theme", HTMLElement).onclick = () => {
  localStorage.setItem("theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  setTheme(localStorage.getItem("theme"));
  void draw(true);
};
addEventListener("popstate", showAddress);
addEventListener("click", (event) => {
  const href = event.target instanceof Element && event.target.closest("a")?.getAttribute("href");
  if (!href || !href.startsWith("?") || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(href);
});
addEventListener("keydown", (event) => {
  const typing = event.target instanceof Element && event.target.matches("input, select");
  if (typing || dialog.open || event.ctrlKey || event.metaKey || event.altKey) return;
  const name = [...VIEWS.keys()][Number(event.key) - 1];
  if (name) go(urlWith({ view: name }));
  if (event.key !== "/") return;
  event.preventDefault();
  filter.focus();
  filter.select();
});
setInterval(() => {
  const idle =
    main.ariaBusy === "false" &&
    !document.hidden &&
    !dialog.open &&
    !main.querySelector("form") &&
    getSelection()?.isCollapsed;
  if (idle && currentView().live && !setting("until")) void draw(true);
}, REFRESH_MS);

setTheme(localStorage.getItem("theme"));
showAddress();
