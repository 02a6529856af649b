// Figures and names, for people.

export function bytes(n = 0) {
  const unit = Math.min(Math.floor(Math.log2(Math.max(n, 1)) / 10), 4);
  return `${(n / 1024 ** unit).toFixed(unit ? 1 : 0)}\xa0${["B", "KiB", "MiB", "GiB", "TiB"][unit]}`;
}

export function duration(micros) {
  const seconds = micros / 1e6;
  const [days, hours, minutes] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days} d ${hours} h`;
  if (hours) return `${hours} h ${minutes} min`;
  return `${minutes ? `${minutes} min ` : ""}${Math.floor(seconds % 60)} s`;
}

export const brief = (micros) => (micros < 1e6 ? `${(micros / 1e3).toFixed(0)}\xa0ms` : `${(micros / 1e6).toFixed(2)}\xa0s`);

// Times are in the browser's zone.
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });
export const time = (micros) => clock.format(micros / 1e3);
export const date = (micros) => calendar.format(micros / 1e3);

export const words = (name) => name.replaceAll("_", " ");
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
