// The settings part of the storage view.

import { button, form } from "../actions.js";
import { call } from "../api.js";
import { card, choice, field, fold, items, note, route } from "../parts.js";
import { literal } from "./idl.js";

export default function settings({ ask, query }) {
  const namespace = query.namespace ?? "system";

  async function put({ key, type, value }) {
    await call("io.rubus.Settings.Put", `{"namespace": ${JSON.stringify(namespace)}, "key": ${JSON.stringify(key)}, "value": {"${type}": ${literal("The value", type, value)}}}`);
    return `${key} is saved.`;
  }

  function describe([key, union]) {
    const [[type, value]] = Object.entries(union);
    return {
      key, name: key, about: [type], more: String(value),
      actions: button("Delete", () => call("io.rubus.Settings.Delete", { namespace, key }), { of: key, ask: `Delete ${key}?` }),
    };
  }

  return {
    load: () => Promise.all([ask("io.rubus.Settings.ListNamespaces"), ask("io.rubus.Settings.List", { namespace })]),
    draw: ([all, list]) => card("Settings", all && list ? [
      choice("Of", "namespace", [...new Set(["system", ...all.namespaces])], namespace, { onchange: ({ target }) => (location.hash = route("storage", { namespace: target.value })) }),
      items(Object.entries(list.values), describe, "It has no keys."),
      fold("Set a key", form("Save", put, field("Key", "key", { required: true }), choice("Type", "type", ["string", "int", "float", "bool"]), field("Value", "value"))),
    ] : note("The service is not running.")),
  };
}
