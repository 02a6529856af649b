// Changes of the network that the device undoes unless this page can still reach it.

import { tell } from "../actions.js";
import { Refusal, call, sleep } from "../api.js";
import { field } from "../parts.js";

const [changeTime, configureTime, settleTime, reachTime] = [90e3, 15e3, 2e3, 60e3];
const answered = (error) => error instanceof Refusal && !error.away;

class AnswerLost extends Error {}

export async function guarded(method, parameters, patience = changeTime) {
  await call("io.rubus.NetworkGuard.Begin", { timeout_us: (changeTime + reachTime) * 1e3 });
  tell("Changing. If that cuts the device off, it goes back by itself. At a new address, open its page and choose Keep.", "busy");
  const failure = await call(method, parameters, AbortSignal.timeout(patience)).then(() => undefined, (error) => error);
  await keep(answered(failure) ? 0 : settleTime);
  if (answered(failure)) throw failure;
  if (failure) throw new AnswerLost("The answer was lost on the way. The device can be reached again, and this page shows how it stands.");
}

// The answer may be lost with the old address. The same settings once more disturb nothing, so that answer arrives.
export function configure(name, addressing) {
  const change = () => guarded("io.rubus.Ethernet.Configure", { name, addressing }, configureTime);
  return change().catch((error) => (error instanceof AnswerLost ? change() : Promise.reject(error)));
}

async function keep(pause) {
  for (const giveUp = Date.now() + reachTime; Date.now() < giveUp; pause = settleTime) {
    await sleep(pause);
    try {
      return await call("io.rubus.NetworkGuard.Keep", {}, AbortSignal.timeout(5000));
    } catch (error) {
      if (answered(error)) throw error;
    }
  }
  throw new Error("The device cannot be reached here after the change. It undoes that, unless you keep it at its new address.");
}

export function addressingFields({ addresses, gateways, dns } = {}) {
  return [
    field("Static address", "addresses", { value: addresses?.join(", "), placeholder: "none: DHCP" }),
    field("Router", "gateways", { value: gateways?.join(", ") }), field("Name servers", "dns", { value: dns?.join(", ") }),
  ];
}

export function addressing(fields) {
  const list = (text) => text.split(/[\s,]+/).filter(Boolean);
  return { addresses: list(fields.addresses), gateways: list(fields.gateways), dns: list(fields.dns) };
}
