// Calls to the device, through the public /api.

// The origin leaves out a user and password in the page's address, which fetch refuses.
const url = (method) => `${location.origin}/api/${method}`;

async function post(method, parameters, accept, signal) {
  const response = await fetch(url(method), {
    method: "POST",
    headers: { "Content-Type": "application/json", Accept: accept },
    body: JSON.stringify(parameters),
    signal,
  });
  if (!response.ok) throw new Error((await response.json()).message);
  return response;
}

export async function call(method, parameters = {}) {
  return (await post(method, parameters, "application/json", AbortSignal.timeout(15000))).json();
}

// Yields the replies of a streaming method. Leaving the loop ends the call.
export async function* stream(method, parameters = {}, signal = undefined) {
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
        if (event.startsWith("event: error")) throw new Error(JSON.parse(event.slice(event.indexOf("{"))).message);
      }
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

export async function overview() {
  const response = await fetch(`${location.origin}/`, { headers: { Accept: "application/json" }, signal: AbortSignal.timeout(15000) });
  return response.json();
}
