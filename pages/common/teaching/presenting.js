// The presenting mode: one stage fills the screen, and a clicker's keys move through a lesson.

import { element, isInside } from "#viewer/element.js";
import { Signal } from "#viewer/signal.js";
import { setPresenting } from "../stage/spotlight.js";

/** @import { Component } from "../internals/component.js" */

/** @type {Record<string, string>} */
const CLICKER = { PageDown: "next", ArrowRight: "next", PageUp: "back", ArrowLeft: "back" };

export const explanationAsked = new Signal();

/**
 * `leave` takes the mode out of the address. Returns the function that ends it on the page.
 * @param {() => void} leave
 */
export function startPresenting(leave) {
  const page = document.documentElement;
  const listening = new AbortController();
  const exit = element("button", { type: "button", className: "presenting-exit", ariaLabel: "Stop presenting", onclick: leave }, ["✕"]);
  document.body.append(exit);

  /** @param {KeyboardEvent} event */
  function pressed(event) {
    const { key, target } = event;
    const isTyping = isInside(target, 'input[type="text"], textarea');
    const wantsArrows = key.startsWith("Arrow") && isInside(target, "input, .stage");
    /** @type {HTMLElement | null} */
    const link = document.querySelector(`.st-key-lesson_${CLICKER[key]} a, a.lesson-${CLICKER[key]}`);
    const isVeiled = page.dataset.lesson === "predicting" && CLICKER[key] === "next" && !wantsArrows;
    if (key === "Escape") leave();
    else if (isVeiled) explanationAsked.send();
    else if (link && !wantsArrows) link.click();
    else if ((key === "b" || key === ".") && !isTyping) explanationAsked.send(); // a clicker's blank key
    else return;
    event.preventDefault();
    event.stopPropagation();
  }
  addEventListener("keydown", pressed, { capture: true, signal: listening.signal });

  // The strip of a lesson comes and goes, and grows with its explanation.
  const fit = () => {
    /** @type {HTMLElement | null} */
    const strip = document.querySelector(".lesson-strip:not([hidden]), .st-key-lesson_guide");
    page.style.setProperty("--strip-height", `${strip?.offsetHeight ?? 0}px`);
  };
  const fitting = setInterval(fit, 150);
  setPresenting(true);
  fit();
  return () => {
    listening.abort();
    clearInterval(fitting);
    exit.remove();
    setPresenting(false);
  };
}

/** @type {Component<unknown>} Only the latest can reach the server. */
let mounted;
/** @type {(() => void) | null} */
let endPresenting = null;

/** @param {Component<{ isOn: boolean }>} component */
export default function mountPresenting(component) {
  mounted = component;
  if (component.data.isOn) {
    endPresenting ??= startPresenting(() => mounted.setTriggerValue("left", true));
  } else {
    endPresenting?.();
    endPresenting = null;
  }
}
