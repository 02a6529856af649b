// Builds elements, and brings the page up to date with them. Strings only ever
// become text nodes, so nothing that the device reports can turn into markup.

const invisible = /[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\p{Bidi_Control}]/gu;

// Shows control characters and direction overrides as escapes, as the command line does.
function visible(text) {
  return String(text).replace(invisible, (c) => {
    const code = c.codePointAt(0);
    return code < 0x80 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}

const nodes = (children) => children.flat(Infinity).filter((c) => c || c === 0).map((c) => (c instanceof Node ? c : new Text(visible(c))));

// h("p.dim", { title: "x", onclick }, "text", [more]) makes an element. Among siblings that come and go,
// "key" names one. "mount" is called with the element on the page, whose content is then its business.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".").filter(Boolean);
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  node.props = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(node.props)) {
    if (name.startsWith("on")) node[name] = value;
    else if (name === "style") node.style.cssText = value; // the content policy forbids the attribute
    else if (name !== "key" && name !== "mount" && (value || value === 0)) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...nodes(children));
  return node;
}

// Gives a node these children. It changes only what differs, so that focus, selection, scrolling and what is typed stay.
export function show(parent, ...children) {
  const kind = (node) => `${node.nodeName} ${node.props?.key ?? ""}`;
  const spare = Map.groupBy(parent.childNodes, kind);
  const pairs = nodes(children).map((next) => [spare.get(kind(next))?.shift(), next]);
  for (const node of [...spare.values()].flat()) node.remove();
  let place = parent.firstChild;
  for (const [live, next] of pairs) {
    if (live === place) place = place.nextSibling;
    else parent.insertBefore(live ?? next, place);
    if (live) patch(live, next);
    else if (next.props) for (const node of [next, ...next.querySelectorAll("*")]) node.props.mount?.(node);
  }
}

function patch(live, next) {
  if (live instanceof Text) {
    if (live.data !== next.data) live.data = next.data;
    return;
  }
  for (const name of new Set([...live.getAttributeNames(), ...next.getAttributeNames()])) {
    const value = next.getAttribute(name);
    if (name === "open" || value === live.getAttribute(name)) continue;
    if (name === "style") live.style.cssText = next.style.cssText;
    else if (value === null) live.removeAttribute(name);
    else live.setAttribute(name, value);
  }
  for (const name of Object.keys({ ...live.props, ...next.props })) {
    if (name.startsWith("on")) live[name] = next[name];
  }
  live.props = next.props;
  if (next.props.mount) next.props.mount(live);
  else show(live, ...next.childNodes);
}
