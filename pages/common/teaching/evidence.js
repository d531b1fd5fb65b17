// Keeps the part of the page that a lesson's step speaks of on screen, under the lesson's strip.

import { setEvidence } from "../stage/spotlight.js";

export const STRIP = ".lesson-strip, .st-key-lesson_guide";
const PICTURE = ".st-key-easel, .stage";
const GAP = 10;

export class Evidence {
  isLeftAlone = false; // once the student works on the page, it must not move under them
  layout = ""; // for which the page was last scrolled

  /**
   * @param {string} name Of a slider or a panel. With none, the evidence is the first picture.
   * @param {Element | null} strip
   */
  constructor(name, strip) {
    this.strip = strip;
    this.selector = name ? `:is(.st-key-stage_${name}, .st-key-${name}, section[data-name="${name}"])` : null;
    this.marking = document.head.appendChild(document.createElement("style"));
    if (name) this.marking.textContent = `${this.selector} { outline: 3px solid #e08600; outline-offset: 3px; border-radius: 0.5rem; }`;
    strip?.closest('[data-testid="stMain"]')?.scrollTo(0, 0); // the step before may have scrolled
    // The page arrives piece by piece, some of it after a job, and moves as it does.
    this.timer = setInterval(() => this.follow(), 250);
  }

  showAgain() {
    Object.assign(this, { isLeftAlone: false, layout: "" });
    this.follow();
  }

  follow() {
    setEvidence(this.selector);
    const node = (this.selector && document.querySelector(this.selector)) || document.querySelector(PICTURE);
    const page = node?.closest('[data-testid="stMainBlockContainer"], main')?.getBoundingClientRect();
    if (this.isLeftAlone || !page || !(node instanceof HTMLElement)) return;
    const { top, bottom, height } = node.getBoundingClientRect();
    const strip = this.strip?.getBoundingClientRect() ?? new DOMRect();
    const layout = [top - page.top, height, page.height, strip.height].map(Math.round).join();
    if (layout === this.layout) return;
    this.layout = layout;
    if (top >= strip.bottom && bottom <= innerHeight) return;
    const fits = height + 2 * GAP <= innerHeight - strip.bottom;
    node.style.scrollMargin = `${strip.bottom + GAP}px 0 ${GAP}px`;
    node.scrollIntoView({ block: fits && bottom > innerHeight ? "end" : "start" });
  }

  dispose() {
    clearInterval(this.timer);
    this.marking.remove();
    setEvidence(null);
  }
}
