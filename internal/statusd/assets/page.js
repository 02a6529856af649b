// The frame of the page: it shows the view that the address names, and asks the device every two seconds while it is visible.
//
// A view is a function of the page that returns { load, draw }. Load asks the device, and draw turns its result into elements.

import { actions, button, explain } from "./actions.js";
import { Refusal, call, sleep, stream, url } from "./api.js";
import { h, show } from "./dom.js";
import { duration, time } from "./format.js";
import { troubles } from "./health.js";
import { notice } from "./parts.js";
import boot from "./views/boot.js";
import logs from "./views/logs.js";
import network from "./views/network.js";
import overview from "./views/overview.js";
import processes from "./views/processes.js";
import sensors from "./views/sensors.js";
import services from "./views/services.js";
import storage from "./views/storage.js";
import system from "./views/system.js";

const period = 2000;
const views = { overview, processes, logs, network, sensors, storage, boot, services, system };
const main = document.querySelector("main");

// What every view may read: init's status, the registered names, and what is wrong.
const device = { status: undefined, names: [], troubles: [] };
const has = (name) => device.names.some((n) => n.name === name);
// Calls a method, unless its interface is not there.
const ask = async (method, parameters) => (has(method.replace(/\.\w+$/, "")) ? call(method, parameters) : undefined);

let current, lost, guard, heard;
// Ends when the page is hidden or has lost the device, and with it every stream.
let watching = new AbortController();

function pauseStreams() {
  watching.abort();
  watching = new AbortController();
}

// Keeps a stream open for as long as the view is. Each reply is handled, with whether it is the first of its call.
async function follow(signal, method, parameters, handle) {
  for (; !signal.aborted; await sleep(500)) {
    if (document.hidden || lost || !has(method.replace(/\.\w+$/, ""))) continue;
    try {
      let first = true;
      for await (const reply of stream(method, parameters, AbortSignal.any([signal, watching.signal]))) {
        await handle(reply, first);
        first = false;
        redraw();
      }
    } catch (error) {
      if (error instanceof Refusal) await sleep(period); // otherwise the next poll tells
    }
  }
}

function open() {
  const [wanted, query] = location.hash.slice(1).split("?");
  const name = Object.hasOwn(views, wanted) ? wanted : "overview";
  // Within a view the old elements stay until there are new ones, and with them the focus.
  if (current?.name !== name) show(main);
  current?.closing.abort();
  const closing = new AbortController();
  const page = {
    device, has, ask, redraw, signal: closing.signal, query: Object.fromEntries(new URLSearchParams(query)),
    follow: (...how) => follow(closing.signal, ...how),
  };
  current = { name, closing, ...views[name](page) };
  show(document.querySelector("nav"), Object.keys(views).map((view) =>
    h("a", { href: `#${view}`, "aria-current": view === name && "page" }, view[0].toUpperCase() + view.slice(1))));
  refresh();
}

async function load(view) {
  try {
    [view.data, view.failure, view.loaded] = [await view.load?.(), undefined, true];
  } catch (error) {
    view.failure = error;
  }
}

let refreshing = false, again = false;

async function refresh() {
  if (refreshing) return void (again = true);
  refreshing = true;
  do {
    again = false;
    try {
      [device.status, { services: device.names }] = await Promise.all([call("io.rubus.Init.GetStatus"), call("io.rubus.ServiceManager.List")]);
      [lost, heard] = [undefined, Date.now()];
      [device.troubles, guard] = await Promise.all([troubles(device.status, ask), ask("io.rubus.NetworkGuard.GetStatus").catch(() => undefined), load(current)]);
    } catch (error) {
      lost = error;
      pauseStreams();
    }
    draw();
  } while (again);
  refreshing = false;
}

let drawing;

function redraw() {
  drawing ??= setTimeout(() => {
    drawing = undefined;
    draw();
  }, 50);
}

function health() {
  const { length } = device.troubles, phase = device.status?.boot_phase;
  if (lost) return h("span.badge.bad", "no contact");
  if (length) return h("a.badge.bad", { href: "#overview" }, `${length} ${length > 1 ? "problems" : "problem"}`);
  return phase === 1000 ? h("span.badge.good", "healthy") : h("span.badge.busy", `starting, phase ${phase}`);
}

function banners() {
  const since = heard ? `What you see is from ${time(heard * 1e3)}. ` : "";
  if (lost instanceof Refusal) return notice("bad", `The device answers only in part: ${lost.message}`, `${since}This page keeps trying.`, h("a", { href: url("/?plain") }, "Init's plain page"));
  if (lost) return notice("bad", "The device is not answering.", `${since}This page keeps trying.`);
  return [
    guard?.pending && notice("busy", "A change of the network is on trial.", h("span", { "aria-live": "off" }, `It is undone in ${duration(guard.left_us ?? 0)}, unless it is kept.`),
      button("Keep", () => call("io.rubus.NetworkGuard.Keep")), button("Undo", () => call("io.rubus.NetworkGuard.Undo"))),
    current.failure && notice("bad", explain(current.failure), "This page keeps trying."),
  ];
}

function draw() {
  if (device.status || lost) show(document.getElementById("health"), health());
  show(document.getElementById("banners"), banners());
  main.classList.toggle("stale", Boolean(lost || current.failure));
  if (current.loaded) show(main, current.draw(current.data));
}

addEventListener("hashchange", open);
actions.addEventListener("done", refresh);
document.addEventListener("visibilitychange", () => (document.hidden ? pauseStreams() : refresh()));
open();
for (;;) {
  await sleep(period);
  if (!document.hidden && !refreshing) await refresh();
}
