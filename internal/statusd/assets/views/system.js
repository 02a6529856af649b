// Updates, the clock, and rebooting.

import { button, form } from "../actions.js";
import { call, url } from "../api.js";
import { h } from "../dom.js";
import { brief, date } from "../format.js";
import { card, facts, field, fold, note, problem, row, state } from "../parts.js";

function updateCard({ build_timestamp, update }) {
  const back = update?.state === "trial" ? "the build before" : update?.previous && `build ${update.previous}`;
  return card("Update",
    facts({
      Running: build_timestamp, "Latest update": update && [state(update.state), update.build && ` ${update.build}`],
      [update?.state === "trial" ? "Waits for" : "Because"]: update?.reason, Before: update?.previous,
    }),
    note(update ? 'Send a new build with "rubus update" or "gok update".' : "The simulator has no updates."),
    back && row(button("Roll back", () => call("io.rubus.Init.Rollback"), { ask: `Reboot into ${back}?`, done: "The device reboots." })));
}

function clockCard(clock) {
  if (!clock) return card("Clock", note("The service is not running."));
  const setZone = ({ zone }) => call("io.rubus.Time.SetZone", { zone: zone.trim() }).then(() => "The time zone is saved.");
  return card("Clock", facts({
    Now: date(clock.now_us), "Time zone": clock.zone,
    Synchronised: clock.synchronised ? (clock.server ? `with ${clock.server}, ${brief(Math.abs(clock.offset_us ?? 0))} off` : "yes") : h("span.busy", "no"),
  }), problem(clock.problem),
  !clock.synchronised && row(button("Set it from this browser", () => call("io.rubus.Time.SetTime", { now_us: Date.now() * 1e3 }), { done: "The clock is set." })),
  fold("Change the time zone", form("Save", setZone, field("Zone", "zone", { required: true, value: Intl.DateTimeFormat().resolvedOptions().timeZone }))));
}

export default function system({ device, ask }) {
  const reason = "asked for on the status page";
  return {
    load: () => ask("io.rubus.Time.GetStatus").catch(() => undefined),
    draw: (clock) => [
      updateCard(device.status),
      card("Power", facts({ "Last reboot": device.status.last_reboot }), row(
        button("Reboot", () => call("io.rubus.Init.Reboot", { reason }), { ask: `Reboot ${device.status.hostname}?`, done: "The device reboots." }),
        button("Power off", () => call("io.rubus.Init.PowerOff", { reason }), { ask: `Power ${device.status.hostname} off? Only somebody beside it can switch it on again.`, done: "The device powers off." }))),
      clockCard(clock?.status),
      card("Monitoring", h("p", "Prometheus can scrape ", h("a", { href: url("/metrics") }, "/metrics"), ", with this page's user and password."),
        note('"rubus bugreport" saves the status, logs, crashes and dumps in one archive, without secrets.')),
    ],
  };
}
