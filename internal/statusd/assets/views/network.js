// The networks that the device is on, their traffic, and the wired interfaces.

import { form } from "../actions.js";
import { bytes, date } from "../format.js";
import { card, facts, fold, items, note, problem, state } from "../parts.js";
import { addressing, addressingFields, configure } from "./guard.js";
import wifiCards from "./wifi.js";

function describeNetwork(n, several) {
  return {
    key: n.interface, name: n.interface, about: [state(n.validation), several && n.default && "traffic takes this one"],
    more: [n.detail && note(n.detail), facts({ Addresses: n.addresses.join(", "), Router: n.gateways.join(", "), "Name servers": n.dns.join(", "), Name: n.local_name })],
  };
}

function describeWired(i) {
  const save = async (fields) => {
    await configure(i.name, addressing(fields));
    return `The addresses of ${i.name} are saved.`;
  };
  return {
    key: i.name, name: i.name, about: [state(i.state), i.addressing.addresses?.length ? "static" : "DHCP", i.mac],
    more: [problem(i.problem), fold(`Addresses of ${i.name}`, note("An address has its prefix length, as in 192.168.1.5/24."), form("Save", save, addressingFields(i.addressing)))],
  };
}

export default function network(page) {
  const wifi = wifiCards(page);
  let counted, rates = new Map();

  function measure(interfaces) {
    const seconds = (page.device.status.uptime_us - counted?.at) / 1e6;
    if (seconds >= 0 && seconds < 1) return;
    rates = new Map(interfaces.map(({ name, total }) => {
      const before = counted?.interfaces.find((i) => i.name === name)?.total;
      return [name, before && ["received", "sent"].map((way) => `${bytes(Math.max((total[way] - before[way]) / seconds, 0))}/s`)];
    }));
    counted = { at: page.device.status.uptime_us, interfaces };
  }

  async function load() {
    const [connectivity, wired, stats, radio] = await Promise.all([
      page.ask("io.rubus.Connectivity.GetStatus"), page.ask("io.rubus.Ethernet.List"), page.ask("io.rubus.NetworkStats.Get"), wifi.load(),
    ]);
    measure(stats?.interfaces ?? []);
    return { networks: connectivity?.status.networks, wired: wired?.interfaces, stats: stats?.interfaces, radio };
  }

  function describeTraffic({ name, total, since_us }) {
    const [down, up] = rates.get(name) ?? [];
    return { key: name, name, about: `since ${date(since_us)}`, more: facts({ Received: [bytes(total.received), down && `, now ${down}`], Sent: [bytes(total.sent), up && `, now ${up}`] }) };
  }

  const draw = ({ networks, wired, stats, radio }) => [
    card("Connections", items(networks, (n) => describeNetwork(n, networks.length > 1), "No interface has an address.")),
    wifi.draw(radio),
    card("Ethernet", items(wired, describeWired, "There is no wired interface.")),
    card("Traffic", items(stats, describeTraffic, "None has been counted.")),
  ];

  return { load, draw };
}
