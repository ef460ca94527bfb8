// The confirmation that every action goes through.

import { HOW_TO_CONFIRM, Refusal, Unreachable } from "../core/api.js";
import { h, render } from "../core/dom.js";
import { mayAct, refresh, state } from "../core/state.js";
import { tell } from "./outcome.js";

const REASON = { name: "reason", label: "Reason", most: 500 };
const CONFIRM = "confirm";

/** A button that opens the dialog of `describe()`; nothing, for a read-only operator. */
export function actionButton(label, describe) {
  if (!mayAct()) return null;
  return h("button.action", { type: "button", onclick: () => ask(describe()) }, label);
}

/**
 * An action has a `title`, the `verb` of its button, and maybe `fields`; `isGrave` if it stops
 * or undoes something. Each of these takes the fields' values: `effect` says what will happen,
 * `perform` does it and resolves to what happened, and `rehearse`, if there is one, comes first
 * and resolves to lines that say more exactly what `perform` would do.
 *
 * After a figure is refused as implausible, `perform` may be given `confirm` among the values.
 *
 * `toldTo` says who is told the reason, if any member is.
 *
 * A field has a `name` and `label`, and maybe a `value`, `type`, `hint`, `choices` (pairs of value
 * and text), `most` characters, `isOptional`, and `when`, which says whether it is asked for.
 */
function ask(action) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  const fields = [...(action.fields ?? []), { ...REASON, hint: action.toldTo }];
  const values = Object.fromEntries(fields.map((field) => [field.name, firstValue(field)]));
  let failure = null;
  let rehearsal = null;
  let isBusy = false;
  let doubted = null; // The values that were refused as implausible.
  const mustRehearse = () => action.rehearse && !rehearsal;
  const isDoubted = () =>
    doubted && action.fields.every(({ name }) => values[name] === doubted[name]);

  function oninput({ target }) {
    values[target.name] = target.type === "file" ? target.files[0] : target.value.trim();
    if (target.name === CONFIRM) values.confirm = target.checked || null;
    else if (target.name !== REASON.name) [rehearsal, values.confirm] = [null, null];
    draw();
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (isBusy) return;
    [isBusy, failure] = [true, null];
    draw();
    const asked = { ...values };
    try {
      if (mustRehearse()) {
        const lines = await action.rehearse(asked);
        if (action.fields.every(({ name }) => values[name] === asked[name])) rehearsal = lines;
      } else {
        tell(await action.perform(values));
        dialog.close();
      }
    } catch (error) {
      failure = explain(error);
      if (error.isImplausible) doubted = asked;
      if (!dialog.open) tell(failure.join(" "), "bad");
    }
    isBusy = false;
    draw();
    refresh();
  }

  function draw() {
    const close = { type: "button", disabled: isBusy, onclick: () => dialog.close() };
    const submit = { class: action.isGrave ? "grave" : "primary", "aria-busy": String(isBusy) };
    const form = h(
      "form",
      { oninput, onsubmit },
      h("h2", { id: "dialog-title" }, action.title),
      h("p.effect", { id: "dialog-effect" }, action.effect(values)),
      h(
        "fieldset",
        null,
        fields.map((field) => (field.when?.(values) ?? true) && labelled(field)),
      ),
      rehearsal &&
        h(
          "div.effect.rehearsal",
          { role: "status" },
          rehearsal.map((line) => h("p", null, line)),
        ),
      failure && h("p.failure", { role: "alert" }, h("strong", null, failure[0]), " ", failure[1]),
      isDoubted() &&
        h(
          "label.confirm",
          null,
          h("input", { type: "checkbox", name: CONFIRM }),
          " I have checked it, and it is meant",
        ),
      h(
        "footer",
        null,
        h("span.note", null, `Journaled as ${state.operator.name}`),
        h("button", close, "Go back"),
        h("button", submit, mustRehearse() ? "Check" : action.verb),
      ),
    );
    render(dialog, form);
  }

  dialog.setAttribute("aria-labelledby", "dialog-title");
  dialog.setAttribute("aria-describedby", "dialog-effect");
  dialog.onclose = () => dialog.remove();
  draw();
  dialog.showModal();
}

const firstValue = (field) => field.value ?? field.choices?.[0][0] ?? "";

function labelled(field) {
  const hint = field.hint && h("small", null, field.hint);
  return h("label", { key: field.name }, h("span", null, field.label), control(field), hint);
}

function control(field) {
  const { name, type, choices, most, isOptional } = field;
  const shared = { name, required: !isOptional, maxlength: most, value: firstValue(field) };
  if (choices) {
    const options = choices.map(([value, text]) => h("option", { value }, text));
    return h("select", { ...shared, required: false }, options);
  }
  if (type === "lines") return h("textarea", { ...shared, rows: 5 });
  if (type === "file") return h("input", { ...shared, type, accept: ".csv,text/csv" });
  return h("input", { ...shared, type, autocomplete: "off" });
}

function explain(error) {
  if (error instanceof Refusal) {
    const cause = error.message.replace(HOW_TO_CONFIRM, "tick the box below");
    return [error.status < 500 ? "The exchange refused:" : "The exchange failed:", cause];
  }
  if (error instanceof Unreachable) {
    return [
      "No answer came.",
      "It may have been done: look at the audit trail before repeating it.",
    ];
  }
  return ["Nothing was sent:", error.message];
}
