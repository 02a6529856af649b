// Health first, and then what the device is.

import { button } from "../actions.js";
import { call } from "../api.js";
import { h } from "../dom.js";
import { bytes, date, duration, joined } from "../format.js";
import { card, facts, gauge, items, link, notice } from "../parts.js";
import { reportList } from "./reports.js";

export default function overview({ device, ask }) {
  let before, cpu;
  const optional = (method, parameters) => ask(method, parameters).catch(() => undefined);

  async function load() {
    const { machine } = device.status;
    // The first figure is that since boot.
    const total = machine.cpu_total_us - (before?.cpu_total_us ?? 0);
    if (total > 5e5 || total < 0) [cpu, before] = [total < 0 ? 0 : (machine.cpu_busy_us - (before?.cpu_busy_us ?? 0)) / total, machine];
    return Promise.all([optional("io.rubus.Notification.List"), optional("io.rubus.Power.GetStatus"), optional("io.rubus.DropBox.List")]);
  }

  function health() {
    if (device.troubles.length) return device.troubles.map((t) => notice("bad", t.summary, t.remedy, t.view && link(`Open ${t.view}`, t.view, t.query)));
    if (device.status.boot_phase === 1000) return notice("good", "Nothing is wrong.", "The boot is complete, and there are no warnings.");
    return notice("busy", "The system is starting.", `It has reached phase ${device.status.boot_phase} of 1000.`, link("Open processes", "processes"));
  }

  function draw([posted, power, box]) {
    const { status } = device, m = status.machine;
    const used = (total, available) => gauge(total - available, total, `${bytes(total - available)} of ${bytes(total)}`);
    return [
      h("div.wide.stack", health()),
      card("Device", facts({
        Model: status.model, Build: status.build_timestamp, Kernel: m.kernel, Uptime: duration(status.uptime_us),
        "Last reboot": status.last_reboot, Addresses: m.addresses?.map((address) => h("div", address)) ?? "none",
      })),
      card("Load", facts({
        CPU: cpu !== undefined && gauge(cpu, 1, `${(100 * cpu).toFixed(0)} %`), Memory: used(m.memory_total, m.memory_available),
        "/perm": m.perm_total ? used(m.perm_total, m.perm_available) : "not available",
        Temperature: power?.status.temperature ? `${power.status.temperature} °C` : "not measured",
      })),
      card("Notifications", items(posted?.notifications, (n) => ({
        key: `${n.owner} ${n.key}`, name: h(`span.${{ warning: "busy", alert: "bad" }[n.level] ?? ""}`, n.title), about: joined(n.owner, date(n.time_us)), more: n.text,
        actions: button("Dismiss", () => call("io.rubus.Notification.Dismiss", { owner: n.owner, key: n.key }), { of: n.title }),
      }), "There are none.")),
      card("Latest crashes", reportList(box?.reports.filter((r) => r.tag !== "reboot"), 3)),
    ];
  }

  return { load, draw };
}
