import assert from "node:assert/strict";
import { request } from "node:http";
import { after, before, describe, it } from "node:test";
import { Sensor } from "./sensor.js";

function fetchFrom(url, options = {}) {
  return new Promise((resolve, reject) => {
    const receive = async (response) => {
      let text = "";
      for await (const more of response) text += more;
      resolve({ status: response.statusCode, headers: response.headers, text });
    };
    request(url, options, receive).on("error", reject).end();
  });
}

describe("the API", () => {
  let sensor, url;
  const get = async (route) => JSON.parse((await fetchFrom(`${url}api/v1/${route}`)).text);
  before(async () => {
    sensor = new Sensor();
    url = await sensor.serve("--geoip", "countries.mmdb");
  });
  after(() => sensor.close());

  it("gives the rows that weir query does", async () => {
    const words = ["query", "--archive", "archive", "--sort", "start", "dst port > 40000"];
    const { flows } = await get("flows?filter=dst port > 40000");
    assert.equal(flows.length, 69);
    assert.deepEqual(
      flows,
      sensor
        .weir(...words, "--json")
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    );
    assert.equal(
      (await fetchFrom(`${url}api/v1/flows?format=csv&filter=dst port > 40000`)).text,
      sensor.weir(...words, "--csv"),
    );
  });

  it("counts by group, time, country and band", async () => {
    assert.deepEqual((await get("groups?keys=srcip,dstip4/24&limit=1")).groups, [
      { keys: ["10.0.0.2", "10.0.0.0/24"], rows: 200, packets: 200, bytes: 8000 },
    ]);
    const timeline = await get("timeline?since=@1700000001&until=@1700000101&buckets=3");
    assert.deepEqual([timeline.step_ms, ...timeline.totals.map(({ rows }) => rows)], [60_000, 39, 60, 1]);
    const { countries, unknown } = await get("countries");
    assert.deepEqual([countries[0].code, countries[0].rows, unknown.rows], ["NZ", 1, 202]);
    const { counts, buckets } = await get("bitmap?lowest=444&highest=445");
    assert.deepEqual([counts.length, counts.slice(buckets).reduce((a, b) => a + b)], [2 * buckets, 2]);
  });

  it("offers a line of config that does silence the alert", async () => {
    const { suppress } = await get(`alerts/${(await get("alerts?filter=sid 1")).alerts[0].id}`);
    sensor.write("quiet.yaml", suppress);
    sensor.inspect("-c", "quiet.yaml", "--set", "archive.directory=quiet");
    assert.deepEqual(
      ["sid 1", "sid 2"].map((filter) =>
        sensor.weir("query", "--archive", "quiet", "--alerts", "--count", filter),
      ),
      ["0\n", "1\n"],
    );
  });

  it("names what is wrong with a request", async () => {
    const { offset, length } = await get("flows?filter=dst prot 80");
    assert.deepEqual([offset, length], [4, 4]);
    assert.match((await get("flows?fliter=any")).error, /did you mean 'filter'/);
    const bad = [
      "flows?limit=-1",
      "flows?sort=srcip",
      "groups",
      "groups?keys=sid",
      "timeline?since=soon",
      "bitmap?lowest=9&highest=8",
      "trace?host=x",
    ];
    for (const route of bad) assert.equal((await fetchFrom(`${url}api/v1/${route}`)).status, 400, route);
    for (const path of ["api/v1/alerts/99", "api/v1/status", "api/v2/flows", "..%2ftoken"])
      assert.equal((await fetchFrom(url + path)).status, 404, path);
  });

  it("is read-only, and answers only to its own names and its own page", async () => {
    const status = async (options) => (await fetchFrom(`${url}api/v1/archive`, options)).status;
    for (const host of ["localhost:1", "[::1]", "127.0.0.1"])
      assert.equal(await status({ headers: { host } }), 200, host);
    for (const host of ["rebound.example", "localhost.example", "127.0.0.1.example:80", "192.0.2.1"])
      assert.equal(await status({ headers: { host } }), 403, host);
    assert.equal(await status({ headers: { "sec-fetch-site": "cross-site" } }), 403);
    for (const method of ["POST", "PUT", "DELETE"]) assert.equal(await status({ method }), 405);
    const page = await fetchFrom(url, { headers: { range: "bytes=0-,0-,0-" } });
    assert.equal(page.text, (await fetchFrom(url)).text);
    assert.match(page.headers["content-security-policy"], /^default-src 'none'; script-src 'self';/);
  });

  it("needs a token beyond loopback, and then checks it", async () => {
    assert.throws(
      () => sensor.weir("web", "--archive", "archive", "--listen", "192.0.2.1:0"),
      /only with a token/,
    );
    const guarded = await sensor.serve("--token-file", "token");
    const status = async (authorization) =>
      (await fetchFrom(`${guarded}api/v1/flows`, { headers: { authorization } })).status;
    for (const wrong of ["", "Bearer ", "Bearer 0123456789abcdeF", `Bearer ${sensor.token}0`])
      assert.equal(await status(wrong), 401);
    assert.equal(await status(`Bearer ${sensor.token}`), 200);
  });

  it("cancels a query at the time limit", async () => {
    const hurried = await sensor.serve("--set", "web.timeout=1us");
    assert.equal((await fetchFrom(`${hurried}api/v1/groups?keys=srcip`)).status, 504);
  });
});
