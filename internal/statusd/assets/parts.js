// What the views are made of.

import { h } from "./dom.js";
import { words } from "./format.js";

export const card = (title, ...children) => h("section", { key: title }, h("h2", title), children);
export const wide = (title, ...children) => h("section.wide", { key: title }, h("h2", title), children);
export const note = (...text) => h("p.dim", text);
export const problem = (text) => text && h("p.bad", text);
export const row = (...children) => h("div.row", children);
export const pre = (text) => h("pre", { tabindex: 0 }, text);
export const fold = (summary, ...children) => h("details", { key: summary }, h("summary", summary), children);

export function route(view, query = {}) {
  return `#${view}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`.replace(/\?$/, "");
}

export const link = (text, view, query) => h("a", { href: route(view, query) }, text);

const tones = {
  good: ["running", "done", "connected", "validated", "mounted", "kept"],
  busy: ["starting", "waiting", "stopping", "checking", "trial", "pending", "local_only", "obtaining_address", "scanning", "associating", "authenticating", "enabling"],
  bad: ["backoff", "failed", "unmountable", "rolled_back", "gateway_silent", "no_internet", "captive_portal"],
};
export const state = (name) => h(`span.state.${Object.keys(tones).find((tone) => tones[tone].includes(name)) ?? "dim"}`, words(name));

export function facts(values) {
  return h("dl", Object.entries(values).filter(([, value]) => value).map(([name, value]) => [h("dt", name), h("dd", value)]));
}

export function gauge(used, total, text) {
  return h("div.gauge", h("span", text), h("span.track", h(used > 0.9 * total ? "span.bad" : "span", { style: `width: ${(100 * used) / total}%` })));
}

// A list of things, each with a name, a few words, buttons at its end, and more below.
export function items(things, describe, none) {
  if (!things?.length) return note(none);
  return h("ul.items", things.map(describe).map(({ key, name, about, actions, more }) =>
    h("li", { key }, h("div.what", h("strong", name), h("span.about", [about].flat().filter(Boolean).map((a) => h("span", a)))), h("div.actions", actions), h("div.more", more))));
}

export function notice(tone, title, text, ...actions) {
  return h(`div.notice.${tone}`, h("div", h("p", title), text && note(text)), h("div.actions", actions));
}

export const field = (label, name, props = {}) =>
  h("label", h("span", label), h("input", { name, autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...props }));

export const check = (label, name) => h("label.check", h("input", { name, type: "checkbox" }), label);

// Options are names, or pairs of a value and its text.
export function choice(label, name, options, chosen, props = {}) {
  return h("label", h("span", label), h("select", { name, ...props },
    options.map((o) => (Array.isArray(o) ? o : [o, o])).map(([value, text]) => {
      const option = h("option", { key: value, selected: String(value) === chosen }, text);
      option.value = value;
      return option;
    })));
}
