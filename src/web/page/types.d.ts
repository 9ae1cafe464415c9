// What api/v1 answers; docs/console.md describes it.
export interface Totals {
  rows: number;
  packets: number;
  bytes: number;
}
export interface Ends {
  proto: string;
  src_ip: string;
  src_port: number;
  dest_ip: string;
  dest_port: number;
}
export interface Flow extends Ends {
  start: string;
  duration_ms: number;
  tcp_flags: string;
  packets: number;
  bytes: number;
}
export interface Evidence {
  buffer: string;
  base64: string;
  offset: number;
  match_start: number;
  match_end: number;
  inflated: boolean;
}
export interface Alert extends Ends {
  id: number;
  timestamp: string;
  alert: {
    action: string;
    gid: number;
    signature_id: number;
    rev: number;
    signature: string;
    category: string;
    severity: number;
    rule: string;
    references: string[];
  };
  evidence?: Evidence;
}
export interface Group extends Totals {
  keys: string[];
  latest?: Alert;
}
export interface Axis {
  start_ms: number;
  step_ms: number;
  buckets: number;
}
export interface Span {
  since_ms: number;
  until_ms: number;
}
export interface TracedHost {
  ip: string;
  parent?: string;
  reached?: string;
  depth: number;
  contacts: number;
}
export interface Rates {
  packets_per_second: number;
  bits_per_second: number;
  alerts_per_second: number;
}
export interface Layout {
  interface: number;
  frame_type: string;
  frames: number;
  learned: boolean;
  sequences?: { offset: number; bits: string }[];
}

export interface Status {
  mode: string;
  sources: string[];
  workers: number;
  uptime_seconds: number;
  rates: Rates;
  history: (Rates & { time: string })[];
  drops: Record<string, number>;
  memory: { resident: number; pools: Record<string, { used: number; limit: number; refused: number }> };
  rules: { loaded: number; skipped: number };
  reloads: { recent: { time: string; ok: boolean; message: string }[] };
  warnings: { message: string }[];
  costliest_rules: { sid: number; message: string; checks: number; nanoseconds: number }[];
  layouts: Layout[];
  counters: Record<string, number>;
}

export interface Answers {
  archive: { flows?: Span; alerts?: Span; has_countries: boolean };
  flows: { flows: Flow[] };
  alerts: { alerts: Alert[] };
  [alert: `alerts/${string}`]: { alert: Alert; flows: Flow[]; suppress: string };
  groups: { all: Totals; groups: Group[] };
  timeline: Axis & { totals: Totals[] };
  bitmap: Axis & { lowest: number; highest: number; bands: number; band_size: number; counts: number[] };
  trace: { total: number; trace: { hosts: TracedHost[] } };
  countries: { unknown: Totals; countries: (Totals & { code: string })[] };
  status: Status;
}

export type Query = Record<string, string | number>;
export type Properties = Partial<
  Record<
    keyof HTMLInputElement | keyof HTMLAnchorElement | keyof HTMLOptionElement | keyof HTMLTableCellElement,
    unknown
  >
>;
export type Child = Node | string;
/** What a view asks about: the filter and time range, as the API takes them. */
export interface Scope {
  query: Query;
  hasCountries: boolean;
}
export interface Panel {
  title: string;
  size?: "half" | "third";
  load: () => Promise<Child[]>;
}
export interface View {
  title: string;
  table?: "flows" | "alerts";
  live?: boolean;
  panels: (scope: Scope) => Panel[];
}

declare global {
  const Chart: typeof import("chart.js").Chart;
}
