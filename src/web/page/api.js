/** @import { Answers, Query } from "./types" */

export class ApiError extends Error {
  /** @param {number} status @param {{error: string, offset?: number, length?: number}} body */
  constructor(status, body) {
    super(body.error);
    this.status = status;
    this.body = body;
  }
}

/** What the archive could not read, since the page was loaded. @type {Set<string>} */
export const damage = new Set();

/** @param {string} route @param {Query} query */
export async function request(route, query) {
  const token = sessionStorage.getItem("token");
  const parameters = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, String(value)]));
  const response = await fetch(`api/v1/${route}?${parameters}`, {
    headers: token ? { Authorization: `Bearer ${token}` } : {},
  }).catch(() => {
    throw new Error("weir does not answer.");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({ error: `${response.status} ${response.statusText}` }));
  throw new ApiError(response.status, body);
}

/**
 * @template {keyof Answers} Route
 * @param {Route} route @param {Query} [query] @returns {Promise<Answers[Route]>}
 */
export async function ask(route, query = {}) {
  const answer = await (await request(route, query)).json();
  for (const message of answer.damage ?? []) damage.add(message);
  return answer;
}
