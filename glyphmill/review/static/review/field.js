// The one field in which labels and texts are typed, with or without an input method.

import { act } from "./actions.js";

/**
 * @typedef {object} Question
 * @property {string} key That asks it.
 * @property {string} prompt
 * @property {(text: string) => Promise<string>} answer
 */

// What Safari gives for the Enter that ends a composition, which it no longer calls composing.
const COMPOSING = 229;

export const field = el("input", { id: "label", size: 18, hidden: "", autocomplete: "off", spellcheck: "false" });
/** @type {Question | null} */
let asked = null;
let refused = false;

/** @type {(question: Question, text?: string) => void} */
export function ask(question, text = "") {
  asked = question;
  refused = false;
  field.hidden = false;
  field.placeholder = field.ariaLabel = question.prompt;
  field.value = text;
  field.focus();
  field.select();
}

export function closeField() {
  field.value = "";
  field.blur();
  field.hidden = true;
}

/** @param {Question} question */
function submit(question) {
  const text = field.value.trim();
  closeField();
  act(() => question.answer(text).catch((error) => {
    // The cursor has stayed, so what is typed next is for the same glyph.
    ask(question, text);
    refused = true;
    throw error;
  }));
}

field.addEventListener("keydown", (event) => {
  if (event.isComposing || event.keyCode === COMPOSING || !asked) return;
  // After a refusal, many press the key that opens the field again. In columns it is no label.
  if (refused && event.key === asked.key && document.body.classList.contains("vertical")) event.preventDefault();
  refused = false;
  if (event.key === "Enter") submit(asked);
  if (event.key === "Escape") closeField();
});

// A single-line field would join the lines of a pasted text, and with them its words.
field.addEventListener("paste", (event) => {
  event.preventDefault();
  const text = event.clipboardData?.getData("text").replace(/\s+/g, " ") ?? "";
  field.setRangeText(text, field.selectionStart ?? 0, field.selectionEnd ?? 0, "end");
});
