// The services, and each interface with its documentation, its dump, and forms to call it.

import { button, explain, form } from "../actions.js";
import { call, stream } from "../api.js";
import { h } from "../dom.js";
import { choice, field, fold, items, link, note, pre, problem, row, state, wide } from "../parts.js";
import { literal, members } from "./idl.js";

const keptReplies = 20;
const links = (names = []) => row(names.map((name) => link(name, "services", { interface: name })));

function list({ device, ask }) {
  const describe = (s) => ({
    key: s.name, name: s.name, about: [state(s.state), s.state === "absent" && `the board has no ${s.feature}`], more: problem(s.last_error),
    actions: s.state === "running" && links(s.interfaces),
  });
  return {
    load: () => ask("io.rubus.SystemServer.GetStatus"),
    draw: (server) => [
      wide("In systemserver", items(server?.services.toSorted((a, b) => a.name.localeCompare(b.name)), describe, "It is not running.")),
      wide("By other processes", items([...Map.groupBy(device.names.filter((n) => !server?.services.some((s) => s.interfaces?.includes(n.name))), (n) => n.owner)],
        ([owner, names]) => ({ key: owner, name: owner, actions: links(names.map((n) => n.name)) }))),
    ],
  };
}

export default function services(page) {
  const name = page.query.interface;
  if (!name) return list(page);
  let parts, open;
  const replies = new Map();

  // A field's type, with an enum as its values.
  function typeOf({ type }) {
    const plain = type.replace(/^\?/, ""), named = parts.find((m) => m.kind === "type" && m.name === plain);
    return named?.fields.length && named.fields.every((f) => !f.type) ? named.fields.map((f) => f.name) : plain;
  }

  function input(f) {
    const type = typeOf(f), optional = f.type.startsWith("?"), label = `${f.name}: ${f.type}`;
    if (type === "bool" || Array.isArray(type)) return choice(label, f.name, [...(optional ? [""] : []), ...(type === "bool" ? ["false", "true"] : type)]);
    return field(label, f.name, { title: f.doc, required: !optional && type !== "string", placeholder: !["string", "int", "float"].includes(type) && "JSON" });
  }

  // One stream is open at a time.
  async function listen(method, parameters) {
    open?.ending.abort();
    const mine = (open = { method, ending: new AbortController() }), seen = [];
    replies.set(method, seen);
    try {
      for await (const reply of stream(`${name}.${method.name}`, parameters, AbortSignal.any([mine.ending.signal, page.signal]))) {
        seen.unshift(JSON.stringify(reply));
        seen.splice(keptReplies);
        page.redraw();
      }
    } catch (error) {
      if (!mine.ending.signal.aborted) seen.unshift(explain(error));
    }
    if (open === mine) open = undefined;
    page.redraw();
  }

  async function invoke(method, typed) {
    const given = method.fields.filter((f) => typed[f.name] || !f.type.startsWith("?"));
    const parameters = `{${given.map((f) => `"${f.name}": ${literal(f.name, Array.isArray(typeOf(f)) ? "string" : typeOf(f), typed[f.name])}`)}}`;
    replies.delete(method);
    if (method.tags.includes("stream")) listen(method, parameters);
    else replies.set(method, [JSON.stringify(await call(`${name}.${method.name}`, parameters, AbortSignal.timeout(120000)), null, 2)]);
  }

  const describeMethod = (m) => ({
    key: m.name, name: m.name, about: m.tags, more: [h("p", m.doc), fold(`Call ${m.name}`, pre(m.text),
      m.tags.some((tag) => tag.startsWith("files")) ? note("It passes a descriptor, which HTTP cannot.") : form("Call", (typed) => invoke(m, typed), m.fields.map(input)),
      open?.method === m && row(button("Stop", () => open?.ending.abort())), replies.get(m)?.length > 0 && h("output", pre(replies.get(m).join("\n"))))],
  });

  async function load() {
    parts ??= members((await call("org.varlink.service.GetInterfaceDescription", { interface: name })).description);
    const service = (await page.ask("io.rubus.SystemServer.GetStatus"))?.services.find((s) => s.interfaces?.includes(name));
    return service && (await call("io.rubus.SystemServer.Dump", { service: service.name })).dumps[0];
  }

  const draw = (dump) => [
    wide(name, h("p", parts[0].doc), row(link("All services", "services"))),
    dump?.text && wide("Dump", pre(dump.text)),
    wide("Methods", items(parts.filter((m) => m.kind === "method"), describeMethod)),
    wide("Types and errors", items(parts.filter((m) => m.kind === "type" || m.kind === "error"), (m) => ({ key: m.name, name: m.name, about: m.kind, more: [h("p", m.doc), fold("Definition", pre(m.text))] }), "It has none.")),
  ];

  return { load, draw };
}
