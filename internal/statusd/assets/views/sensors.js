// Every sensor with its chart, from one stream: a browser has too few connections for one each.

import { form } from "../actions.js";
import { call } from "../api.js";
import { h } from "../dom.js";
import { joined, words } from "../format.js";
import { field, fold, note, problem, wide } from "../parts.js";
import { Chart } from "./chart.js";

const figure = (value, unit) => value.toFixed(["°C", "%", "hPa", "lux"].includes(unit) ? 1 : 2);

export default function sensors({ device, ask, has, follow, signal }) {
  let charts = new Map(), survey, bootID, booted, world;

  async function chartOf({ handle }) {
    if (!charts.has(handle)) {
      const { events } = await call("io.rubus.Sensor.GetHistory", { handle });
      charts.set(handle, new Chart(signal));
      for (const event of events) charts.get(handle).add(booted + event.time_us / 1e6, event.values);
    }
    return charts.get(handle);
  }

  follow("io.rubus.Sensor.Survey", { period_us: 1e6 }, async (reply) => {
    if (bootID !== device.status.boot_id) [bootID, booted] = [device.status.boot_id, Date.now() / 1e3 - device.status.machine.now_us / 1e6];
    for (const sensor of reply.sensors) {
      const chart = await chartOf(sensor), event = reply.events[sensor.handle];
      if (event && !sensor.unavailable) chart.add(sensor.on_change ? Date.now() / 1e3 : booted + event.time_us / 1e6, event.values);
    }
    survey = reply;
  });

  function describe(sensor) {
    const event = !sensor.unavailable && survey.events[sensor.handle];
    return h("section", { key: sensor.handle, "aria-label": sensor.handle },
      h("div.heading", h("h2", words(sensor.type).replace("soc", "processor").replace(/^./, (c) => c.toUpperCase())),
        h("p.reading", event ? `${event.values.map((v) => figure(v, sensor.unit)).join(", ")} ${sensor.unit}` : "no reading")),
      note(joined(sensor.name, sensor.handle)), problem(sensor.unavailable), charts.get(sensor.handle).element(sensor.handle));
  }

  // Only what was typed is set, so that the other quantities go on drifting.
  async function set(typed, element) {
    await call("rubus.sim.World.Set", { values: Object.fromEntries(Object.entries(typed).filter(([, text]) => text).map(([name, text]) => [name, Number(text)])) });
    element.reset();
  }

  function draw() {
    if (!has("io.rubus.Sensor") || survey?.sensors.length === 0) {
      return wide("Sensors", h("p", "No sensor has been found on this board."), note('"rubus sensors" scans the I²C bus, and explains what it finds.'));
    }
    return [
      world && wide("These sensors are simulated", fold("Set what they measure", form("Set", set,
        Object.entries(world.values).map(([name, value]) => field(words(name), name, { type: "number", step: "any", placeholder: value.toFixed(2) }))))),
      survey?.sensors.map(describe),
    ];
  }

  return { load: async () => (world = await ask("rubus.sim.World.Get")), draw };
}
