import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, describe, it } from "node:test";
import { chromium } from "playwright-core";
import { MARKUP, Sensor } from "./sensor.js";

const QUIET_BROWSER = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

describe("the console", () => {
  let sensor, url, browser, page;
  const troubles = [];
  const settled = () => page.locator("main[aria-busy=false]").waitFor();
  const open = (query, base = url) => page.goto(base + query).then(settled);
  // Panels fill in any order, so the first match is known only when all have.
  const text = async (selector) => {
    const first = page.locator(selector).first();
    await first.waitFor();
    await settled();
    return first.innerText();
  };
  const parameter = (name) => new URL(page.url()).searchParams.get(name);

  before(async () => {
    sensor = new Sensor();
    url = await sensor.serve("--geoip", "countries.mmdb");
    browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: QUIET_BROWSER });
    page = await browser.newPage();
    page.on("pageerror", (error) => troubles.push(error.message));
    page.on("dialog", (dialog) => troubles.push(`script ran: ${dialog.message()}`));
    page.on(
      "console",
      (message) => /Content.Security|Trusted/.test(message.text()) && troubles.push(message.text()),
    );
    page.on(
      "request",
      (request) => /^(blob:)?http:\/\/127\.0\.0\.1:/.test(request.url()) || troubles.push(request.url()),
    );
  });
  after(async () => {
    await browser?.close();
    await sensor.close();
  });

  it("shows markup in URLs, host names and rule messages as text", async () => {
    await open("");
    for (const kind of ["url", "host"]) {
      await page
        .getByRole("link", { name: `${kind} ${MARKUP}` })
        .first()
        .press("Enter");
      assert.equal(await text("dialog mark"), "onerror");
      assert.ok((await text("dialog pre")).includes(MARKUP));
      assert.match(await text("dialog table"), /203\.0\.113\.9:80/);
      assert.equal(await page.locator("main img, main script, dialog img, dialog script").count(), 0);
      await page.keyboard.press("Escape");
      await page.waitForURL((now) => !now.searchParams.has("alert"));
    }
  });

  it("narrows by a click, keeps the view in the URL, and exports it", async () => {
    await open("?view=flows&filter=port 445 or port 80");
    assert.equal(await text(".figures dd"), "3");
    assert.match(await page.locator(".map circle title").textContent(), /^New Zealand/);
    await page.getByRole("link", { name: "445", exact: true }).first().click();
    assert.equal(parameter("filter"), "(port 445 or port 80) and dst port 445");
    await page.reload().then(settled);
    assert.equal(await text(".figures dd"), "2");
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByText("Export CSV").click(),
    ]);
    assert.equal(
      readFileSync(await download.path(), "utf8")
        .trim()
        .split("\n").length,
      3,
    );
  });

  it("is driven from the keyboard, and shows a filter's fault in place", async () => {
    await open("");
    await page.keyboard.type("2/dst prot 80\n");
    assert.equal(await text("#filter-error mark"), "prot");
    assert.equal(parameter("view"), "flows");
    await page.locator("#filter").fill("dst port 1");
    await page.keyboard.press("Enter");
    assert.match(await text(".empty"), /No flows match/);
    assert.ok(await page.locator("#filter-error").isHidden());
  });

  it("draws a scan as a rising line, and a worm as a graph", async () => {
    await open("?view=bitmap&filter=src ip 10.0.0.2");
    const rows = await page.locator(".bitmap canvas").evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return [...data.keys()].filter((at) => at % 4 === 3 && data[at]).map((at) => (at >> 2) % canvas.width);
    });
    assert.equal(rows.length, 200);
    assert.deepEqual(
      rows,
      [...rows].sort((a, b) => b - a),
    );
    await open("?view=trace&host=10.0.0.4&filter=dst port 445");
    assert.deepEqual(await page.locator("svg a text").allTextContents(), [
      "10.0.0.4 (1 contact)",
      "10.0.0.5 (1 contact)",
      "10.0.0.6",
    ]);
  });

  it("has loading, error and empty states, and a dark theme", async () => {
    const held = new Promise((resolve) => page.route("**/api/v1/archive*", resolve, { times: 1 }));
    await page.goto(url);
    assert.equal(await page.locator(".loading").first().innerText(), "Loading…");
    await (await held).abort();
    assert.equal(await text("main [role=alert]"), "weir does not answer.");
    await open("?view=health");
    assert.match(await text(".empty"), /No daemon is running/);
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.locator("#theme").click();
    assert.notEqual(await background(), light);
  });

  it("asks for the token", async () => {
    await open("", await sensor.serve("--token-file", "token"));
    await page.getByLabel("Token").fill(sensor.token);
    await page.keyboard.press("Enter");
    assert.equal(await text(".figures dd"), "2");
  });

  it("shows new alerts by itself", async () => {
    await open("");
    sensor.inspect();
    await page.locator(".figures dd", { hasText: "4" }).waitFor();
  });

  it(
    "shows the health of the daemon that serves it",
    { skip: process.getuid() !== 0 && "needs root" },
    async () => {
      const inside = [
        "--set",
        "web.enabled=true",
        "--set",
        "web.listen=127.0.0.1:0",
        "--set",
        "capture.bpf-filter=udp port 9",
      ];
      await open(
        "?view=health",
        await sensor.start("-c", "weir.yaml", "-i", "lo", "-S", "test.rules", "-l", "live", ...inside),
      );
      assert.match(await text(".figures"), /Rules loaded\s+2\s/);
      assert.equal(await page.locator("main h2:visible").count(), 7);
      await page.keyboard.press("1");
      await page.getByText("No alerts match").first().waitFor();
    },
  );

  it("ran no foreign script, broke no policy and fetched nothing from elsewhere", () =>
    assert.deepEqual(troubles, []));
});
