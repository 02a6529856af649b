// What is wrong with the device, each with a remedy and the view that tells more.

const places = {
  "crash-loop": "processes", "safe-mode": "processes", "perm-low": "storage", "perm-damaged": "storage",
  "rolled-back": "system", clock: "system", "wifi-firmware": "network", "board-config": "sensors",
};

// Init knows most of it. The rest comes from systemserver, which may be the one that is down.
export async function troubles(status, ask) {
  const found = status.warnings.map((w) => ({ ...w, view: places[w.id] }));
  const [server, packages, wifi] = await Promise.all([
    ask("io.rubus.SystemServer.GetStatus"), ask("io.rubus.Package.List"), ask("io.rubus.Wifi.GetStatus"),
  ].map((answer) => answer.catch(() => undefined)));
  for (const p of status.processes.filter((p) => p.state === "stopped" && p.critical && p.started_us)) {
    found.push({ summary: `${p.name} is stopped, and the system needs it.`, remedy: "Start it.", view: "processes" });
  }
  for (const s of server?.services.filter((s) => s.state === "failed") ?? []) {
    found.push({ summary: `The service ${s.name} has failed: ${s.last_error}`, remedy: "It is tried again by itself. Its log may tell more.", view: "logs", query: { process: "systemserver", level: "warning" } });
  }
  for (const app of packages?.apps ?? []) {
    if (app.rolled_back) found.push({ summary: `${app.name} went back to version ${app.version}: ${app.rolled_back}`, remedy: "Mend the crash, and install it again.", view: "processes" });
    if (app.problem) found.push({ summary: `${app.name} cannot run: ${app.problem}`, remedy: "Install it again.", view: "processes" });
  }
  for (const text of wifi?.status.problems ?? []) found.push({ summary: `Wi-Fi: ${text}`, view: "network" });
  if (wifi?.status.failure?.reason === "wrong_password") {
    found.push({ summary: `The password of ${wifi.status.failure.ssid} is wrong.`, remedy: "Join that network again.", view: "network" });
  }
  return found;
}
