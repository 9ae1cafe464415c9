// The whole state of the console is the URL's query, so any view can be bookmarked or sent on.
/** @import { Query } from "./types" */

/** @param {string} name @param {string} [usual] */
export const setting = (name, usual = "") => new URLSearchParams(location.search).get(name) || usual;

/** This view's URL with `changes`; an empty value removes one. @param {Query} changes */
export function urlWith(changes) {
  const state = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries({ alert: "", ...changes })) {
    if (value === "") state.delete(name);
    else state.set(name, String(value));
  }
  return `?${state}`;
}

/** @param {string} url */
export function go(url) {
  history.pushState(null, "", url);
  dispatchEvent(new PopStateEvent("popstate"));
}

/** The URL of this view, narrowed by one more term. @param {string} term */
export function narrowed(term) {
  const filter = setting("filter");
  if (filter === term || (filter.endsWith(` and ${term}`) && !/\bor\b|\|\|/i.test(filter)))
    return urlWith({});
  const before = /\bor\b|\|\|/i.test(filter) ? `(${filter})` : filter;
  return urlWith({ filter: before ? `${before} and ${term}` : term });
}
