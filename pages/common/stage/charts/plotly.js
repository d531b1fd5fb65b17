// Plotly.js is a classic script that leaves itself in `window`. Other modules import it from here.

import { element } from "#viewer/element.js";

/** @type {any} Undefined until `loadPlotly` has finished. */
export let Plotly;
/** @type {Promise<void> | undefined} */
let loading;

/**
 * The page's own address is no guide: it may have a prefix, and may or may not end in a slash.
 * @param {string} path
 */
function fromServer(path) {
  const own = document.querySelector('script[src*="static/js/"]');
  return own instanceof HTMLScriptElement ? new URL(`../../${path}`, own.src).href : path;
}

/** @param {string} [path] */
function arrival(path) {
  return new Promise((resolve, reject) => {
    if (path) document.head.append(element("script", { src: fromServer(path), onload: resolve, onerror: reject }));
    else if ("Plotly" in window || document.readyState === "complete") resolve(undefined);
    else addEventListener("load", resolve);
  });
}

/**
 * Fetches it once, from `path` on the app's server. With no path, the page's markup names it.
 * @param {string} [path]
 */
export function loadPlotly(path) {
  loading ??= arrival(path).then(() => {
    if (!("Plotly" in window)) throw new Error("Plotly did not load.");
    Plotly = window.Plotly;
  });
  return loading;
}
