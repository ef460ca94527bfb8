// Asks for an operator's token.

import { h } from "../core/dom.js";

export function signIn(problem, enter) {
  const onsubmit = (event) => {
    event.preventDefault();
    enter(event.currentTarget.elements.token.value.trim());
  };
  const field = {
    name: "token",
    type: "password",
    required: true,
    autofocus: true,
    autocomplete: "current-password",
    pattern: "[ -~]+",
    title: "A token has only ASCII characters.",
  };
  return h(
    "form.sign-in",
    { onsubmit },
    h("h1", null, "zaraba"),
    h("p.dim", null, "Sign in with your operator's token. It is kept until this tab closes."),
    h("label", null, "Token", h("input", field)),
    problem && h("p.failure", { role: "alert" }, problem),
    h("button.primary", null, "Sign in"),
  );
}
