// Processes and apps.

import { button, form } from "../actions.js";
import { call, request } from "../api.js";
import { h } from "../dom.js";
import { bytes, duration } from "../format.js";
import { field, fold, items, link, note, pre, problem, state, wide } from "../parts.js";
import { reportList, reportView } from "./reports.js";

// Without these the page cannot start anything again.
const lifelines = ["statusd", "servicemanager", "netd", "wifid", "systemserver"];

function controls(p) {
  const order = (verb, done, ask) => button(verb, () => call(`io.rubus.Init.${verb}`, { name: p.name }, AbortSignal.timeout(60000)), { of: p.name, ask, done: `${p.name} ${done}.` });
  if (["stopped", "done", "idle"].includes(p.state)) return order("Start", "is started");
  return [order("Restart", "is restarted"), !lifelines.includes(p.name) && order("Stop", "is stopped", !p.app && `Stop ${p.name}? It is part of the system.`)];
}

function describe(p, status) {
  return {
    key: p.name, name: p.name, actions: [link("Log", "logs", { process: p.name }), controls(p)],
    about: [state(p.state), p.pid && duration(status.machine.now_us - p.started_us), p.pid && p.memory && bytes(p.memory), p.restarts && `${p.restarts} ${p.restarts > 1 ? "restarts" : "restart"}`],
    more: [
      p.waiting_for && h("p.busy", `Waits for ${p.waiting_for.join(", ")}.`), p.last_exit && note(`Last run: ${p.last_exit}`),
      p.last_lines && p.state !== "running" && pre(p.last_lines.join("\n")),
    ],
  };
}

function appDetails(app) {
  const permissions = [...app.granted, ...(app.revoked ?? [])].sort();
  const describePermission = (permission) => {
    const granted = app.granted.includes(permission);
    return {
      key: permission, name: permission, about: granted ? "granted" : h("span.bad", "revoked"),
      actions: button(granted ? "Revoke" : "Grant", () => call("io.rubus.Package.SetPermission", { name: app.name, permission, granted: !granted }), { of: `${permission} of ${app.name}` }),
    };
  };
  return [problem(app.problem), problem(app.rolled_back), fold(`Version ${app.version}${app.on_trial ? ", on trial" : ""}: permissions`,
    items(permissions, describePermission, "It asks for no permission."),
    app.built_in ? note("It is built into the system.") : button("Uninstall", () => call("io.rubus.Package.Uninstall", { name: app.name }), { of: app.name, ask: `Remove ${app.name} with all its data?`, done: `${app.name} is removed.` }))];
}

async function install({ file }, element) {
  const { app } = await (await request("PUT", "/apps", { body: file })).json();
  element.reset();
  return `${app.name} ${app.version} is installed.`;
}

export default function processes(page) {
  if (page.query.report) return reportView(page);
  return {
    // This view is needed most when those two are not there.
    load: () => Promise.all(["io.rubus.Package.List", "io.rubus.DropBox.List"].map((method) => page.ask(method).catch(() => undefined))),
    draw([packages, box]) {
      const { status } = page.device, apps = new Map(packages?.apps.map((app) => [app.name, app]));
      const running = new Map(status.processes.filter((p) => p.app).map((p) => [p.name, p]));
      const describeApp = (name) => {
        const item = running.has(name) ? describe(running.get(name), status) : { key: name, name };
        return { ...item, more: [item.more, apps.has(name) && appDetails(apps.get(name))] };
      };
      return [
        wide("Apps", items([...new Set([...running.keys(), ...apps.keys()])].sort(), describeApp, "There are none."),
          packages && fold("Install an app", form("Install", install, field('A package from "rubus pack"', "file", { type: "file", required: true })))),
        wide("System", items(status.processes.filter((p) => !p.app), (p) => describe(p, status))),
        wide("Crashes and reboots", reportList(box?.reports)),
      ];
    },
  };
}
