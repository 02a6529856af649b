// Buttons and forms that change something: they ask first if need be, and say how it went.

import { Refusal } from "./api.js";
import { h, show } from "./dom.js";

// Fires "done" after each action, so that the page asks the device again.
export const actions = new EventTarget();

let fading;

// An error stays until it is closed.
export function tell(text, tone = "good") {
  const toast = document.getElementById("toast");
  clearTimeout(fading);
  show(toast, text && h(`div.notice.${tone}`, h("p", text), h("button", { onclick: () => tell() }, "Close")));
  if (tone === "good") fading = setTimeout(() => show(toast), 6000);
}

export function explain(error) {
  return error instanceof TypeError || error instanceof DOMException ? "The device has not answered." : error.message;
}

// Resolves to whether the user agrees.
export function agreed(question, verb) {
  const dialog = document.querySelector("dialog");
  return new Promise((resolve) => {
    const answer = (yes) => () => {
      dialog.close();
      resolve(yes);
    };
    show(dialog, h("p", { id: "question" }, question), h("div.actions",
      h("button", { autofocus: true, onclick: answer(false) }, "Cancel"), h("button.danger", { onclick: answer(true) }, verb)));
    dialog.oncancel = answer(false);
    dialog.showModal();
  });
}

// Runs an action, once at a time for each element. A text that it returns is shown.
export async function perform(element, action) {
  if (element.busy) return;
  element.busy = true;
  tell();
  const slow = setTimeout(() => tell("Working…", "busy"), 400);
  try {
    const result = await action();
    tell(typeof result === "string" ? result : undefined);
  } catch (error) {
    tell(explain(error) + (error instanceof Refusal || error.constructor === Error ? "" : " The change may or may not have been made."), "bad");
  } finally {
    clearTimeout(slow);
    element.busy = false;
    actions.dispatchEvent(new Event("done"));
  }
}

// "of" names what it acts on, for a screen reader; "ask" is a question that comes first; "done" is said afterwards.
export function button(label, action, { of, ask, done } = {}) {
  const onclick = async ({ currentTarget }) => {
    if (!ask || (await agreed(ask, label))) await perform(currentTarget, async () => ((result) => done ?? result)(await action()));
  };
  return h("button", { key: label, type: "button", "aria-label": of && `${label} ${of}`, onclick }, label);
}

// The action gets the fields by name, and the form.
export function form(verb, action, ...fields) {
  const onsubmit = (event) => {
    event.preventDefault();
    const element = event.currentTarget;
    perform(element, () => action(Object.fromEntries(new FormData(element)), element));
  };
  return h("form", { key: verb, onsubmit }, fields, h("button.primary", verb));
}
