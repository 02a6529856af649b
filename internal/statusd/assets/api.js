// Calls to the device, through its public routes.

// A Refusal is an answer of the device. Any other error means that none came.
export class Refusal extends Error {
  constructor(status, body) {
    let error;
    try {
      error = JSON.parse(body);
    } catch {
      error = { message: body.trim() };
    }
    super(error.message);
    // After these the call may be made again.
    this.away = status === 502 || status === 503;
    this.parameters = error.parameters ?? {};
  }
}

// The origin leaves out a user and password in the page's address, which fetch refuses.
export const url = (path) => location.origin + path;

export async function request(method, path, options) {
  const response = await fetch(url(path), { method, ...options });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

// Parameters may be JSON text already, which keeps integers above 2^53 whole.
function post(method, parameters, accept, signal) {
  return request("POST", `/api/${method}`, {
    headers: { "Content-Type": "application/json", Accept: accept },
    body: typeof parameters === "string" ? parameters : JSON.stringify(parameters),
    signal,
  });
}

export async function call(method, parameters = {}, signal = AbortSignal.timeout(15000)) {
  // A setting may be an integer that a Number cannot hold.
  const exact = (key, value, context) => (key === "int" && Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value);
  return JSON.parse(await (await post(method, parameters, "application/json", signal)).text(), exact);
}

// Yields the replies of a streaming method. Leaving the loop ends the call.
export async function* stream(method, parameters, signal) {
  const response = await post(method, parameters, "text/event-stream", signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = ""; ; ) {
      const { value, done } = await reader.read();
      if (done) return;
      const events = (rest + value).split("\n\n");
      rest = events.pop();
      for (const event of events) {
        if (event.startsWith("data: ")) yield JSON.parse(event.slice(6));
        if (event.startsWith("event: error")) throw new Refusal(0, event.slice(event.indexOf("{")));
      }
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
