// The Wi-Fi part of the network view.

import { button, form } from "../actions.js";
import { call } from "../api.js";
import { h } from "../dom.js";
import { joined, words } from "../format.js";
import { card, check, facts, field, fold, items, note, pre, problem, row, state, wide } from "../parts.js";
import { addressing, addressingFields, guarded } from "./guard.js";

const securities = { psk: "WPA2", sae: "WPA3", psk_sae: "WPA2/WPA3", wep: "WEP", wpa: "WPA" };
const security = (name) => securities[name] ?? name;
const failure = (f) => f && `${f.ssid}: ${words(f.reason)}: ${f.detail}`;
const strength = (dBm) => `${dBm} dBm, ${dBm >= -60 ? "strong" : dBm >= -75 ? "fair" : "weak"}`;

async function join(name, how) {
  try {
    await guarded("io.rubus.Wifi.Join", how);
  } catch (error) {
    throw error.parameters?.detail ? new Error(failure({ ssid: name, ...error.parameters })) : error;
  }
  return `Joined ${name}.`;
}

function joinForm(name, network, ...fields) {
  const submit = async (typed, element) => {
    const given = addressing(typed);
    const result = await join(name ?? typed.ssid, {
      network: { ssid: typed.ssid, password: typed.password, hidden: Boolean(typed.hidden), addressing: Object.values(given).flat().length ? given : undefined, ...network },
    });
    element.reset();
    element.closest("details").open = false;
    return result;
  };
  return form("Join", submit, fields, fold("Static address", h("div.fields", addressingFields())));
}

const password = (props) => field("Password", "password", { type: "password", maxlength: 64, ...props });

function describeHeard(a) {
  return {
    key: a.ssid_hex, name: a.ssid, about: [security(a.security), strength(a.signal), a.adhoc && "ad hoc"],
    more: a.supported
      ? fold("Join…", joinForm(a.ssid, { ssid_hex: a.ssid_hex, adhoc: a.adhoc }, a.security !== "open" && password({ required: true })))
      : note("This radio cannot join it."),
  };
}

function describeSaved(n, link) {
  return {
    key: n.id, name: n.ssid, about: [n.id === link?.id && h("span.good", "in use"), security(n.security), n.priority && `priority ${n.priority}`, n.hidden && "hidden", !n.enabled && "passed over"],
    more: problem(failure(n.failure)),
    actions: [
      n.id !== link?.id && button("Join", () => join(n.ssid, { id: n.id }), { of: n.ssid }),
      button("Forget", () => guarded("io.rubus.Wifi.Forget", { id: n.id }), { of: n.ssid, ask: `Forget ${n.ssid} and its password?`, done: `${n.ssid} is forgotten.` }),
    ],
  };
}

export default function wifi({ ask, has }) {
  let heard;

  // A scan interrupts traffic, so there is none unless the user asks.
  async function scan() {
    const { result } = await call("io.rubus.WifiScanning.Scan", {}, AbortSignal.timeout(60000));
    heard = [...Map.groupBy(result.access_points.filter((a) => a.ssid), (a) => a.ssid_hex).values()].map(([strongest]) => strongest);
  }

  const load = async () => has("io.rubus.Wifi") && Promise.all([call("io.rubus.Wifi.GetStatus"), call("io.rubus.Wifi.List"), ask("io.rubus.SystemServer.Dump", { service: "wifi" })]);

  function draw(loaded) {
    if (!loaded) return card("Wi-Fi", note("There is no radio."));
    const [{ status }, { networks }, dump] = loaded, { link, signal } = status, on = status.state !== "disabled";
    const transitions = dump?.dumps[0].text.split("\n").filter((line) => line.startsWith("  ")).map((line) => line.trim()).reverse();
    return [
      card("Wi-Fi", facts({
        State: state(status.state === "enabled" ? status.connection : status.state), Network: link?.ssid,
        Signal: signal?.strength && joined(strength(signal.strength), signal.noise && `noise ${signal.noise} dBm`, signal.rate && `${(signal.rate / 1e6).toFixed(0)} Mbit/s`),
        "Access point": link?.bssid && `${link.bssid}, ${link.frequency}\xa0MHz`, Region: status.region ?? "world",
      }), [failure(status.failure), ...(status.problems ?? [])].map(problem),
      row(button(on ? "Switch off" : "Switch on", () => guarded("io.rubus.Wifi.SetEnabled", { enabled: !on }), { of: "Wi-Fi" }))),
      card("Saved networks", items(networks, (n) => describeSaved(n, link), "There are none.")),
      on && card("Networks in reach", heard && items(heard, describeHeard, "None is heard."), row(button("Scan", scan)),
        fold("Join by name…", joinForm(undefined, {}, field("Name", "ssid", { required: true }), password({ placeholder: "none: open" }), check("It is hidden", "hidden")))),
      transitions?.length > 0 && wide("Wi-Fi transitions", note("The latest first, by the device's clock."), pre(transitions.join("\n"))),
    ];
  }

  return { load, draw };
}
