// The status page: it asks the device every two seconds while it is visible.

import { call, overview, stream } from "./api.js";
import { bytes, duration, element, show, table } from "./dom.js";

const tones = { running: "good", done: "good", starting: "busy", waiting: "busy", stopping: "busy", backoff: "bad", failed: "bad" };
const state = (name) => element("span", tones[name] ?? "dim", name);
const note = (text) => element("p", "dim", text);

function showDevice(status) {
  const phase = document.getElementById("phase");
  phase.textContent = `phase ${status.BootPhase}`;
  phase.className = `badge ${status.BootPhase === 1000 ? "good" : "busy"}`;
  show("warnings", ...status.Warnings.map((w) => element("div", "warning", element("p", "", w.summary), note(w.remedy))));

  const { MemTotal, MemAvailable } = status.Meminfo;
  const facts = {
    Model: status.Model,
    Build: status.BuildTimestamp,
    Update: status.Update ? [status.Update.state.replace("_", " "), status.Update.reason].filter(Boolean).join(": ") : "none",
    Kernel: status.Kernel,
    Uptime: duration(status.UptimeSeconds),
    "Last reboot": status.LastReboot,
    Memory: `${bytes(MemTotal - MemAvailable)} used of ${bytes(MemTotal)}`,
    "/perm": status.PermTotal ? `${bytes(status.PermAvail)} free of ${bytes(status.PermTotal)}` : "not available",
    Addresses: [...(status.PrivateAddrs ?? []), ...(status.PublicAddrs ?? [])].join(", "),
  };
  show("device", ...Object.entries(facts).flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]));
}

function showProcesses(processes) {
  const remark = (p) => {
    if (p.WaitingFor) return `waits for ${p.WaitingFor.join(", ")}`;
    if (!p.LastExit) return "";
    const lines = p.State !== "running" && p.LastLines ? element("pre", "", p.LastLines.join("\n")) : "";
    return element("div", "dim", `last run: ${p.LastExit}`, lines);
  };
  show("processes", table(["Process", "State", "Pid", "Restarts", "Memory", "Note"],
    processes.map((p) => [p.Name, state(p.State), p.Pid || "", p.Restarts, p.Pid ? bytes(p.Memory) : "", remark(p)])));
}

function showServices(hosted, names) {
  const remark = (s) => (s.state === "absent" ? `the board has no ${s.feature}` : (s.last_error ?? (s.interfaces ?? []).join(", ")));
  const rows = hosted.map((s) => [s.name, state(s.state), remark(s)]);
  for (const [owner, owned] of Map.groupBy(names, (name) => name.owner)) {
    if (owner !== "systemserver") rows.push([owner, state(owned[0].address ? "running" : "idle"), owned.map((n) => n.name).join(", ")]);
  }
  show("services", table(["Service", "State", "Interfaces"], rows));
}

function showNetworks(networks, wifi) {
  const words = (name) => name.replaceAll("_", " ");
  const rows = networks.map((n) => [n.interface, element("span", n.validation === "validated" ? "good" : "busy", words(n.validation)),
    element("div", "", [...n.addresses, n.local_name].filter(Boolean).join(", "), n.default && networks.length > 1 ? note("traffic takes this one") : "")]);
  const radio = [];
  if (wifi) {
    const state = wifi.state === "enabled" ? words(wifi.connection) : wifi.state;
    radio.push(element("p", "", `Wi-Fi: ${[state, wifi.link?.ssid, wifi.signal && `${wifi.signal.strength} dBm`].filter(Boolean).join(" · ")}`));
    const failure = wifi.failure && `${wifi.failure.ssid}: ${words(wifi.failure.reason)}: ${wifi.failure.detail}`;
    radio.push(...[failure, ...(wifi.problems ?? [])].filter(Boolean).map((text) => element("p", "bad", text)));
  }
  show("network", rows.length ? table(["Interface", "State", "Addresses"], rows) : note("No interface has an address."), ...radio);
}

// Takes one reading and hangs up: a browser has too few connections for a stream each.
async function read(sensor) {
  let text = sensor.unavailable ?? "no reading";
  try {
    for await (const { event } of stream("io.rubus.Sensor.Listen", { handle: sensor.handle, period_us: 2e6 }, AbortSignal.timeout(3000))) {
      text = `${event.values.map((v) => v.toFixed(sensor.unit === "°C" ? 1 : 2)).join(", ")} ${sensor.unit}`;
      break;
    }
  } catch {
    // The text says so.
  }
  return element("div", "sensor", element("p", "reading", text), note(`${sensor.name} · ${sensor.type.replaceAll("_", " ")}`));
}

async function refresh() {
  const status = await overview();
  showDevice(status);
  showProcesses(status.Processes ?? []);
  const names = await call("io.rubus.ServiceManager.List").then((out) => out.services, () => []);
  const has = (name) => names.some((n) => n.name === name);
  showServices(has("io.rubus.SystemServer") ? (await call("io.rubus.SystemServer.GetStatus")).services : [], names);
  const statusOf = async (name) => (has(name) ? call(`${name}.GetStatus`).then((out) => out.status, () => undefined) : undefined);
  showNetworks((await statusOf("io.rubus.Connectivity"))?.networks ?? [], await statusOf("io.rubus.Wifi"));
  const posted = has("io.rubus.Notification") ? (await call("io.rubus.Notification.List")).notifications : [];
  show("notifications", ...posted.map((n) => element("div", "warning", element("p", "", `${n.owner}: ${n.title}`), note(n.text))));
  const sensors = has("io.rubus.Sensor") ? (await call("io.rubus.Sensor.List")).sensors : [];
  show("sensors", ...(sensors.length ? await Promise.all(sensors.map(read)) : [note("No sensor has been found on this board.")]));
}

for (;;) {
  if (!document.hidden) {
    document.getElementById("lost").hidden = await refresh().then(() => true, () => false);
  }
  await new Promise((resolve) => setTimeout(resolve, 2000));
}
