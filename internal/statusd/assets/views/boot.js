// The timeline of this boot beside the one before, and profiles of the system's processes.

import { url } from "../api.js";
import { h } from "../dom.js";
import { brief } from "../format.js";
import { items, note, wide } from "../parts.js";

function timeline({ current, previous }) {
  const key = (span) => `${span.kind} ${span.name}`, earlier = new Map(previous?.spans.map((span) => [key(span), span]));
  // What starts long after the boot, such as the service of a radio that was plugged in, would squeeze the rest.
  const complete = (boot) => boot?.spans.findLast((span) => span.kind === "phase")?.end_us ?? 0;
  const from = Math.min(...[current, previous].flatMap((boot) => boot?.spans.map((span) => span.start_us) ?? []));
  const length = Math.max(complete(current), complete(previous), from + 1e3) * 1.02 - from * 1.02;
  const place = (micros) => Math.min((100 * (micros - from)) / length, 100);
  const bar = (span, tone) => span && h(`span.bar.${tone}`, { style: `left: ${Math.min(place(span.start_us), 99)}%; width: ${place(span.end_us) - place(span.start_us)}%` });
  const figure = (span) => span && (span.kind === "phase" ? `at ${brief(span.end_us - from)}` : brief(span.end_us - span.start_us));
  return h("table.timeline",
    h("thead", h("tr", h("th", "What"), h("th", `0 to ${brief(length)}`), h("th", "Now"), h("th", "Before"))),
    h("tbody", current.spans.map((span) => h(`tr.${span.kind}`, { key: key(span) },
      h("th", { scope: "row" }, span.name),
      h("td.lane", bar(span, "now"), bar(earlier.get(key(span)), "before")), h("td", figure(span)), h("td.dim", figure(earlier.get(key(span))))))));
}

function describeProfiles({ name }) {
  const at = (kind) => url(`/debug/pprof/${encodeURIComponent(name)}/${kind}`);
  const file = (text, kind) => h("a", { href: at(kind), download: `${name}-${kind}.pprof`, "aria-label": `${text} of ${name}` }, text);
  return { key: name, name, actions: [file("CPU", "cpu"), file("Heap", "heap"), h("a", { href: at("stacks"), target: "_blank", "aria-label": `Stacks of ${name}` }, "Stacks")] };
}

export default function boot({ device, ask }) {
  return {
    load: () => ask("io.rubus.SamplingProfiler.GetBoots"),
    draw(boots) {
      const profiled = new Set(["init", "statusd", ...device.names.map((n) => n.owner)]);
      return [
        wide("Timeline", boots ? [
          note("Each bar runs from start to ready. The indented ones are services of systemserver. ",
            boots.previous ? `The grey bars are the boot before, of build ${boots.previous.build}.` : "No earlier boot is known."),
          timeline(boots),
        ] : note("systemserver is not running.")),
        wide("Profiles", note('For "go tool pprof". That of the CPU takes some seconds.'),
          items([{ name: "init" }, ...device.status.processes.filter((p) => p.pid && !p.app && profiled.has(p.name))], describeProfiles)),
      ];
    },
  };
}
