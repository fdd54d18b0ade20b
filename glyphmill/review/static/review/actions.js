// Actions run one after another, so that fast typing neither loses nor reorders them.

/** @typedef {() => string | void | Promise<string | void>} Action It may give a message. */

export const message = el("output", { "aria-live": "polite" });
let queue = Promise.resolve();
let round = 0, waiting = 0;

/** Whatever is waiting was aimed at a glyph that the cursor will not be on. */
export function dropWaiting() {
  round += 1;
}

/** @type {(text: string, kind?: string) => void} */
export function say(text, kind = "") {
  message.className = kind;
  message.textContent = message.title = text;
}

/** @param {Action} action */
async function run(action) {
  try {
    const text = await action();
    if (typeof text === "string") say(text);
  } catch (error) {
    dropWaiting();
    say(error instanceof Error ? error.message : String(error), "error");
  }
}

/** @param {Action} action */
export function act(action) {
  const own = round;
  waiting += 1;
  message.ariaBusy = "true";
  queue = queue.then(async () => {
    if (own === round) await run(action);
    waiting -= 1;
    message.ariaBusy = String(waiting > 0);
  });
}
