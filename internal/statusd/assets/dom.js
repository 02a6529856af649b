// Builds elements. Strings only ever become text nodes, so nothing that the
// device reports can turn into markup.

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== undefined && child !== ""));
  return node;
}

// Replaces a node's content only if it differs, which keeps a selection alive.
export function show(id, ...children) {
  const node = document.getElementById(id);
  const next = node.cloneNode();
  next.append(...children);
  if (!next.isEqualNode(node)) node.replaceChildren(...next.childNodes);
}

// The columns between the second and the last are labelled on a phone.
export function table(columns, rows) {
  const cell = (content, i) => {
    const td = element("td", "", content);
    if (i > 1 && i < columns.length - 1) td.dataset.label = columns[i].toLowerCase();
    return td;
  };
  return element("table", "",
    element("thead", "", element("tr", "", ...columns.map((name) => element("th", "", name)))),
    element("tbody", "", ...rows.map((row) => element("tr", "", ...row.map(cell)))));
}

export function bytes(n) {
  const unit = Math.min(Math.floor(Math.log2(Math.max(n, 1)) / 10), 4);
  return `${(n / 1024 ** unit).toFixed(unit ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][unit]}`;
}

export function duration(seconds) {
  const [days, hours, minutes] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days} d ${hours} h`;
  return hours ? `${hours} h ${minutes} min` : `${minutes} min ${Math.floor(seconds % 60)} s`;
}
