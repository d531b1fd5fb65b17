// Which stage fills the screen in the presenting mode.

import { Signal } from "#viewer/signal.js";

export const spotlightMoved = new Signal();
/** @type {string | null} */
let evidence = null;

const isPresenting = () => "presenting" in document.documentElement.dataset;

/** @param {boolean} isOn */
export function setPresenting(isOn) {
  document.documentElement.toggleAttribute("data-presenting", isOn);
  spotlightMoved.send();
}

/** @param {string | null} selector Of the part of the page that a lesson points to. */
export function setEvidence(selector) {
  evidence = selector;
  spotlightMoved.send();
}

/** The stage that holds a lesson's evidence; or else the first. */
export function presentedStage() {
  if (!isPresenting()) return null;
  return ((evidence && document.querySelector(evidence)) || document).querySelector(".stage");
}
