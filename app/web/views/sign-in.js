// Asks for the key.

import { key } from "../api.js";
import { fill, h, prose } from "../dom.js";
import { input, submit, valuesOf } from "../forms.js";
import { notice } from "../parts.js";

const ABOUT =
  "The service prints a key when it first starts, and `heliodrift keys create` makes more.";

/** Other characters cannot go into a header. */
export const isKey = (text) => /^[ -~]+$/.test(text);

export function signInView(refusal, signedIn) {
  const outcome = h("div.stack", refusal && notice("error", refusal));
  function onsubmit(event) {
    event.preventDefault();
    const { secret = "", remember } = valuesOf(event.target);
    if (!isKey(secret)) return fill(outcome, notice("error", "That is not a key. Paste it again."));
    key.set(secret, Boolean(remember));
    signedIn();
  }
  return h(
    "form.card.sign-in",
    { onsubmit },
    h("header", h("h1", "Sign in"), h("p", prose(ABOUT))),
    input("API key", "secret", { type: "password", required: true, autofocus: true }),
    h(
      "label.check",
      h("input", { type: "checkbox", name: "remember" }),
      "Remember it on this device",
    ),
    outcome,
    submit("Sign in"),
  );
}
