// Crashes, hangs and reboots, with their stacks.

import { h } from "../dom.js";
import { date, joined } from "../format.js";
import { facts, items, link, pre, row, wide } from "../parts.js";

export function reportList(reports, limit = Infinity) {
  return items(reports?.toSorted((a, b) => b.id - a.id).slice(0, limit), (r) => ({
    key: r.id, name: link(r.subject, "processes", { report: r.id }), about: joined(r.tag, date(r.time_us)), more: r.summary,
  }), "None has been recorded.");
}

export function reportView({ ask, query }) {
  let got;
  return {
    load: async () => (got ??= await ask("io.rubus.DropBox.Get", { id: Number(query.report) })),
    draw: () => got && wide(`${got.report.subject}: ${got.report.tag}`,
      h("p", got.report.summary), facts({ When: date(got.report.time_us), Boot: String(got.report.boot) }), got.text && pre(got.text),
      row(link("All processes", "processes"), link("The log of that boot", "logs", { boot: got.report.boot }))),
  };
}
