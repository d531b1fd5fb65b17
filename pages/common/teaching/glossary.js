// Pointing at an abbreviation or a symbol, or tapping it, shows its definition.
// The page's own nodes are never changed, since Streamlit and Plotly own them.

import { element, isInside } from "#viewer/element.js";

const POINTER_REST_MILLISECONDS = 350;
const NOT_PROSE = "script, style, code, pre, textarea, math, .katex, .glossary-tip, .glossary-list, .stage-twin";

/** @param {Record<string, string>} definitions */
export function startGlossary(definitions) {
  const escaped = Object.keys(definitions)
    .sort((a, b) => b.length - a.length)
    .map((term) => term.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  const pattern = new RegExp(`(?<![\\p{L}\\p{N}-])(${escaped.join("|")})(?![\\p{L}\\p{N}])`, "gu");
  const tip = document.body.appendChild(element("div", { className: "glossary-tip", role: "tooltip", hidden: true }));

  /**
   * @param {Node} scope
   * @param {string} skipped
   */
  function* termsIn(scope, skipped) {
    const walker = document.createTreeWalker(scope, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
      const node = /** @type {Text} */ (walker.currentNode);
      if (/^[A-Z]$/.test(node.data)) continue; // a lone capital is a cell's name, not a symbol
      for (const match of node.data.matchAll(pattern)) {
        if (isInside(node.parentElement, skipped)) break;
        const range = new Range();
        range.setStart(node, match.index);
        range.setEnd(node, match.index + match[0].length);
        yield range;
      }
    }
  }

  /** @param {PointerEvent} event */
  function define({ target, clientX: x, clientY: y }) {
    if (!(target instanceof Element)) return;
    const scope = target.closest(".stage-chart") ?? target;
    if (!scope.isConnected || scope.textContent.length > 20000) return;
    for (const range of termsIn(scope, NOT_PROSE)) {
      /** @param {DOMRect} box */
      const isUnder = ({ left, right, top, bottom }) => x >= left - 4 && x <= right + 4 && y >= top - 2 && y <= bottom + 2;
      const box = [...range.getClientRects()].find(isUnder);
      const holder = range.startContainer.parentElement ?? scope;
      if (!box || getComputedStyle(holder).visibility === "hidden") continue;
      tip.replaceChildren(element("b", {}, [`${range}`]), ` ${definitions[String(range)]}`);
      tip.hidden = false;
      const isLow = box.bottom + tip.offsetHeight + 12 > innerHeight;
      tip.style.left = `${Math.max(8, Math.min(box.left, innerWidth - tip.offsetWidth - 8))}px`;
      tip.style.top = `${isLow ? box.top - tip.offsetHeight - 6 : box.bottom + 6}px`;
      return;
    }
  }

  let pointing = 0;
  const hide = () => {
    clearTimeout(pointing);
    tip.hidden = true;
  };
  addEventListener("pointermove", (event) => {
    if (event.pointerType === "touch") return;
    hide();
    if (!event.buttons) pointing = setTimeout(() => define(event), POINTER_REST_MILLISECONDS);
  });
  addEventListener("pointerup", (event) => event.pointerType === "touch" && define(event), true);
  for (const type of ["pointerdown", "keydown", "scroll"]) addEventListener(type, hide, true);

  // A dotted line shows what can be pointed at. Charts stay clean, but answer all the same.
  if (!window.CSS?.highlights) return;
  let waiting = 0;
  const underline = () => CSS.highlights.set("glossary", new Highlight(...termsIn(document.body, `${NOT_PROSE}, .stage-chart, button`)));
  new MutationObserver((changes) => {
    if (changes.every(({ target }) => isInside(target, ".stage-chart, .stage-twin, .glossary-tip"))) return;
    clearTimeout(waiting);
    waiting = setTimeout(underline, 400);
  }).observe(document.body, { childList: true, subtree: true, characterData: true });
  underline();
}

let hasStarted = false;

/** @param {{ data: Record<string, string> }} component */
export default function mountGlossary({ data }) {
  if (!hasStarted) startGlossary(data);
  hasStarted = true;
}
