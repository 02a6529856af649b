// /perm, USB disks, settings and backups.

import { agreed, button, form, tell } from "../actions.js";
import { call, request, sleep, url } from "../api.js";
import { h } from "../dom.js";
import { bytes } from "../format.js";
import { card, check, facts, field, fold, gauge, items, note, pre, problem, row, state } from "../parts.js";
import settingsCard from "./settings.js";

function permCard(disk) {
  if (!disk?.total) return card("/perm", problem("It is not available."));
  const homes = Object.entries(disk.homes).filter(([, size]) => size > 4096).sort(([, a], [, b]) => b - a);
  return card("/perm", facts({ Used: gauge(disk.total - disk.free, disk.total, `${bytes(disk.total - disk.free)} of ${bytes(disk.total)}`), Written: disk.written_ever && `${bytes(disk.written)} in this boot, ${bytes(disk.written_ever)} ever` }),
    disk.low && problem("It is running low."), h("h3", "By program"), facts(Object.fromEntries(homes.map(([name, size]) => [name, bytes(size)]))),
    disk.unreadable?.length > 0 && [problem("These cannot be read, and are not counted:"), pre(disk.unreadable.join("\n"))]);
}

function describeVolume(v) {
  const name = v.label ?? v.id, order = (verb, done) => button(verb, () => call(`io.rubus.Mount.${verb}`, { volume: v.id }, AbortSignal.timeout(120000)), { of: name, done });
  return {
    key: v.id, name, about: [state(v.state), v.kind, bytes(v.size), v.model], more: [v.path && note(v.path), problem(v.problem)],
    actions: [v.state === "mounted" && order("Eject", `${name} can be pulled out.`), v.state === "ejected" && order("Mount")],
  };
}

async function backupState() {
  return (await request("GET", "/backup/state", { signal: AbortSignal.timeout(15000) })).json();
}

function describeRestore({ step, files }) {
  const others = { syncing: "Writing it to the card…", undoing: "It has failed. Removing what was unpacked…" };
  return others[step] ?? `Unpacking: ${files} files so far…`;
}

let sending = false;

async function restore({ file, foreign }) {
  if (!(await agreed(`Replace all settings and data with those in ${file.name}, and reboot?`, "Restore"))) return undefined;
  sending = true;
  (async () => {
    for (await sleep(1000); sending; await sleep(1000)) {
      const now = await backupState().catch(() => undefined);
      if (sending && now?.restoring) tell(describeRestore(now.restoring), "busy");
    }
  })();
  try {
    await request("PUT", `/restore${foreign ? "?from-another-device" : ""}`, { body: file });
  } finally {
    sending = false;
  }
  return "The device reboots to restore it.";
}

function missingFromBackup({ named = [], more = 0 } = {}) {
  if (!named.length && !more) return undefined;
  const describe = (gap, key) => ({ key, name: `/perm/${gap.path}`, about: gap.reason });
  return [
    problem("The latest backup is partial. It has all but what could not be read:"),
    items(named, describe), more > 0 && note(`And ${more} more.`),
  ];
}

export default function storage(page) {
  const settings = settingsCard(page);
  let disk, measured = 0;

  async function load() {
    // Measuring walks all of /perm, which would slow a restore down.
    if ((Date.now() - measured > 30e3 && !sending) || !disk) [disk, measured] = [await page.ask("io.rubus.DiskStats.Get"), Date.now()];
    return Promise.all([page.ask("io.rubus.Mount.List"), settings.load(), backupState().catch(() => undefined)]);
  }

  const draw = ([mount, values, backups]) => [
    permCard(disk),
    card("USB disks", items(mount?.volumes, describeVolume, "None is plugged in.")),
    settings.draw(values),
    card("Backup", note("A backup has the settings, every program's data, and the device's secrets. \"rubus backup\" also verifies it."),
      row(h("a.button", { href: url("/backup?partial"), download: `${page.device.status.hostname}-${new Date().toISOString().slice(0, 10)}.tar.gz` }, "Download a backup")),
      missingFromBackup(backups?.missing),
      fold("Restore a backup", form("Restore", restore, field("The backup", "file", { type: "file", required: true }), check("It is from another device", "foreign")))),
  ];

  return { load, draw };
}
