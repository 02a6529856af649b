// Reads a varlink interface, as far as it takes to show it and to make forms.

// Returns the members. Each has kind, name, doc, tags (its "@" lines), its text, and the fields of its first parentheses.
export function members(text) {
  const found = [];
  let comments = [], member, depth = 0, groups = 0, typed = false;
  const take = () => comments.splice(0);
  for (const { 0: token, index } of text.matchAll(/#.*|[\w.-]+|\S/g)) {
    if (token.startsWith("#")) {
      comments.push(token.slice(1).trim());
      continue;
    }
    if (depth === 0 && /^(interface|type|method|error)$/.test(token)) {
      const lines = take();
      member = { kind: token, start: index, fields: [], doc: lines.filter((l) => !l.startsWith("@")).join(" "), tags: lines.filter((l) => l.startsWith("@")).map((l) => l.slice(1)) };
      found.push(member);
      groups = 0;
      continue;
    }
    if (!member) continue;
    member.name ??= token;
    member.text = text.slice(member.start, index + token.length);
    if (token === ")") depth--;
    if (groups === 1 && depth >= 1) {
      if (depth === 1 && token === ",") typed = false;
      else if (typed) member.fields.at(-1).type += token;
      else if (token === ":") typed = true;
      else member.fields.push({ name: token, type: "", doc: take().join(" ") });
    }
    if (token === "(" && depth++ === 0) [groups, typed] = [groups + 1, false];
    comments = [];
  }
  return found;
}

// Turns what was typed into the JSON of a type.
export function literal(name, type, text) {
  if (type === "string") return JSON.stringify(text);
  const [pattern, wanted] = { int: [/^-?\d+$/, "a whole number"], float: [/^-?\d/, "a number"], bool: [/^(true|false)$/, "true or false"] }[type] ?? [/./, "JSON"];
  try {
    JSON.parse(text);
    if (pattern.test(text.trim())) return text;
  } catch {
    // Said below.
  }
  throw new Error(`${name} must be ${wanted}.`);
}
