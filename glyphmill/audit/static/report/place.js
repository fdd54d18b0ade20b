// What a view remembers of itself, so that going back to it returns to the same place.
"use strict";
/* exported enterPlace, remembered */

/** @type {Map<string, Place>} */
const places = new Map();
/** @type {Place} The place of the current entry in the browser's history. */
let place = {};
history.scrollRestoration = "manual";

function enterPlace() {
  const key = history.state?.place ?? `${Date.now()}-${places.size}`;
  history.replaceState({ place: key }, "");
  place = places.get(key) ?? {};
  places.set(key, place);
}

/**
 * The state that a part of the view had when it was left, or else `initial`. Change it in place.
 * @template {object} T
 * @param {string} name
 * @param {T} initial
 * @returns {T}
 */
function remembered(name, initial) {
  return /** @type {T} */ (place[name] ??= initial);
}
