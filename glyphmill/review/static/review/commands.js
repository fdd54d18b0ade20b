// The current view's commands: their keys, and their buttons in the footer.

import { act, message } from "./actions.js";
import { closeField, field } from "./field.js";

/**
 * @typedef {object} Command
 * @property {string} key As `KeyboardEvent.key` has it, in lower case.
 * @property {string} [text] Of its button. Without one it has only the key.
 * @property {string} [hint]
 * @property {boolean} [atOnce] It opens the field, which must not wait: the next keys are its text.
 * @property {(shift: boolean) => ReturnType<import("./actions.js").Action>} run
 */

/** @type {Command[]} */
let offered = [];
/** @type {Command[] | null} While it is set, these are the only commands. */
let mode = null;
const [common, own] = [el("span.buttons"), el("div.buttons")];
document.body.append(el("footer", {}, own, el("div", {}, common, field, message)));

/** @param {Command[] | null} commands */
export function setMode(commands) {
  mode = commands;
}

/** @type {(first: Command[], second?: Command[]) => void} Each list is a row of buttons. */
export function offer(first, second = []) {
  offered = [...second, ...first];
  mode = null;
  common.replaceChildren(...buttons(first));
  own.replaceChildren(...buttons(second));
}

/** @param {Command[]} commands */
function buttons(commands) {
  return commands.filter(({ text }) => text).map((command) => {
    const button = el("button", { title: command.hint }, el("kbd", {}, command.key), ` ${command.text}`);
    button.addEventListener("click", (event) => {
      button.blur();
      press(command.key, event.shiftKey);
    });
    return button;
  });
}

/** @type {(key: string, shift: boolean) => void} */
function press(key, shift) {
  const find = () => (mode ?? offered).find((command) => command.key === key);
  if (find()?.atOnce) find()?.run(shift);
  else act(() => find()?.run(shift));
}

/** @param {KeyboardEvent} event With an input method switched on, a letter may come only as its place. */
function keyOf({ key, code }) {
  return (key === "Process" ? code.replace(/^Key/, "") : key).toLowerCase();
}

addEventListener("keydown", (event) => {
  const key = keyOf(event), { target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || !(target instanceof Element)) return;
  if (target.matches("input, select, textarea")) return;
  if (["enter", " "].includes(key) && target.matches("button, a:focus-visible")) return;
  if (![...offered, ...(mode ?? [])].some((command) => command.key === key)) return;
  event.preventDefault();
  if (!event.repeat || /^(arrow.*|[.,])$/.test(key)) press(key, event.shiftKey);
});
addEventListener("hashchange", closeField);
