// The log: live for this boot, and page by page for earlier ones. The filter is in the address, so that it can be linked to.

import { h } from "../dom.js";
import { date, time } from "../format.js";
import { choice, field, note, route, wide } from "../parts.js";

const shown = 500;

export default function logs({ device, ask, follow, query }) {
  const filter = { process: query.process, level: query.level, contains: query.contains };
  const tail = Math.min(Number(query.lines) || shown, 10000);
  let entries, earlier;
  if (!query.boot) {
    follow("io.rubus.Log.Follow", { filter, tail }, (reply, first) => (entries = [...(first ? [] : entries), ...reply.entries].slice(-tail)));
  }

  async function readEarlier() {
    let page = await ask("io.rubus.Log.Read", { boot: Number(query.boot), filter, tail });
    const all = page?.entries;
    while (page?.next && all.length < tail) {
      page = await ask("io.rubus.Log.Read", { boot: Number(query.boot), filter, after: page.next });
      all.push(...(page?.entries ?? []));
    }
    return all;
  }

  async function load() {
    if (query.boot) entries ??= await readEarlier();
    return (earlier ??= (await ask("io.rubus.Log.ListBoots"))?.boots.toSorted((a, b) => b.boot - a.boot));
  }

  function apply(event) {
    event.preventDefault();
    location.hash = route("logs", Object.fromEntries(new FormData(event.currentTarget)));
  }

  function draw(boots) {
    if (!boots) return wide("Log", note("logd is not running."));
    const sources = [...new Set(["kernel", "init", ...device.status.processes.map((p) => p.name), query.process])].filter(Boolean).sort();
    const past = boots.filter((b, i) => i > 0 || String(b.boot) === query.boot).map((b) => [b.boot, `${b.boot}: ${date(b.first_us)}`]);
    return wide("Log",
      h("form", { onsubmit: apply, onchange: apply },
        choice("Boot", "boot", [["", "this one, live"], ...past], query.boot), choice("Process", "process", [["", "all"], ...sources], query.process),
        choice("Level", "level", [["", "all"], ["warning", "warnings and errors"], ["error", "errors"]], query.level), field("Containing", "contains", { type: "search", value: query.contains })),
      // The box is laid out in reverse, which keeps it at its end as lines come.
      h("div.log", { tabindex: 0, role: "region", "aria-label": "Log lines" }, h("div",
        entries?.length >= tail && tail < 10000 && h("a", { href: route("logs", { ...query, lines: Math.min(tail * 4, 10000) }) }, "Earlier lines"),
        entries?.length ? entries.map((e) => h(`p.${e.level}`, { key: `${e.boot} ${e.index}` }, h("span.dim", `${time(e.time_us)} `), h("b", `${e.process} `), e.text)) : note("No line matches."))));
  }

  return { load, draw };
}
