// An archive of made-up traffic, and consoles that serve it.
import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const MARKUP = "<img/src=x/onerror=alert(1)><script>alert(2)</script>";
const RULES = String.raw`
alert http any any -> any any (msg:"url ${MARKUP}"; http.uri; content:"onerror"; reference:url,docs.example/${MARKUP}; sid:1;)
alert http any any -> any any (msg:"host ${MARKUP}"; http.host.raw; content:"onerror"; sid:2;)
`;

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const word = (value, width) => hex(value.toString(16).padStart(2 * width, "0"));
const address = (text) => Buffer.from(text.split(".").map(Number));

/** A record of a big-endian capture of raw IP, without checksums. */
function tcp(second, from, to, port, flags, payload = "") {
  const ip = [
    hex("4500"),
    word(40 + payload.length, 2),
    hex("00000000 4006 0000"),
    address(from),
    address(to),
  ];
  const segment = [
    word(40000, 2),
    word(port, 2),
    hex("00000001 00000001 50"),
    word(flags, 1),
    hex("ffff 00000000"),
  ];
  const packet = Buffer.concat([...ip, ...segment, Buffer.from(payload)]);
  return Buffer.concat([
    word(1_700_000_000 + second, 4),
    word(0, 4),
    word(packet.length, 4),
    word(packet.length, 4),
    packet,
  ]);
}

/** A request full of markup, a scan of 200 ports, and a worm that goes two steps on port 445. */
function capture() {
  return Buffer.concat([
    hex("a1b2c3d4 00020004 00000000 00000000 0000ffff 00000065"),
    tcp(0, "10.0.0.1", "203.0.113.9", 80, 0x18, `GET /${MARKUP} HTTP/1.1\r\nHost: ${MARKUP}\r\n\r\n`),
    ...Array.from({ length: 200 }, (_, i) => tcp(1 + i, "10.0.0.2", "10.0.0.3", 1000 + 300 * i, 2)),
    tcp(300, "10.0.0.4", "10.0.0.5", 445, 2),
    tcp(310, "10.0.0.5", "10.0.0.6", 445, 2),
  ]);
}

/** A MaxMind DB of one node, which puts 128.0.0.0/1 in New Zealand. */
function countries() {
  const text = (value) => Buffer.concat([word(0x40 + value.length, 1), Buffer.from(value)]);
  const map = (members) =>
    Buffer.concat([
      word(0xe0 + Object.keys(members).length, 1),
      ...Object.entries(members).flatMap(([key, value]) => [text(key), value]),
    ]);
  const metadata = map({
    node_count: hex("c101"),
    record_size: hex("a118"),
    ip_version: hex("a104"),
    database_type: text("Test"),
    languages: hex("0004"),
    binary_format_major_version: hex("a102"),
    binary_format_minor_version: hex("a0"),
    build_epoch: hex("010201"),
    description: map({}),
  });
  return Buffer.concat([
    hex("000001 000011"),
    Buffer.alloc(16),
    map({ country: map({ iso_code: text("NZ") }) }),
    hex("abcdef"),
    Buffer.from("MaxMind.com"),
    metadata,
  ]);
}

export class Sensor {
  folder = mkdtempSync(join(tmpdir(), "weir-console-"));
  token = "0123456789abcdef";
  #running = [];

  constructor() {
    const files = {
      "traffic.pcap": capture(),
      "test.rules": RULES,
      "countries.mmdb": countries(),
      token: `${this.token}\r\n`,
      "weir.yaml": "control: {socket: ./control.sock}\n",
    };
    for (const [name, content] of Object.entries(files)) this.write(name, content);
    this.inspect();
  }

  write(name, content) {
    writeFileSync(join(this.folder, name), content);
  }
  weir(...words) {
    return execFileSync(process.env.WEIR, words, {
      cwd: this.folder,
      encoding: "utf8",
      stdio: "pipe",
      timeout: 60_000,
    });
  }
  inspect(...options) {
    return this.weir("-r", "traffic.pcap", "-S", "test.rules", "-k", "none", "-l", ".", ...options);
  }

  /** Starts weir, and resolves to the URL of its console. */
  start(...words) {
    const child = spawn(process.env.WEIR, words, { cwd: this.folder, stdio: ["ignore", "ignore", "pipe"] });
    let said = "";
    const ended = new Promise((resolve) => child.on("close", (status) => resolve({ status, said })));
    this.#running.push({ child, ended });
    return new Promise((resolve, reject) => {
      child.stderr.on("data", (more) => {
        const found = /console is at (\S+)\n/.exec((said += more));
        if (found) resolve(found[1]);
      });
      ended.then(() => reject(new Error(said)));
    });
  }
  serve(...options) {
    return this.start(
      "web",
      "-c",
      "weir.yaml",
      "--archive",
      "archive",
      "--listen",
      "127.0.0.1:0",
      ...options,
    );
  }

  /** Throws unless each console stops cleanly. */
  async close() {
    for (const { child } of this.#running) child.kill();
    const endings = await Promise.all(this.#running.map(({ ended }) => ended));
    rmSync(this.folder, { recursive: true });
    for (const { status, said } of endings) if (status !== 0) throw new Error(`status ${status}: ${said}`);
  }
}
