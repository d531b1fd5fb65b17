// The site's part in teaching: the strip of a lesson, progress, the glossary and presenting.

import { element, find } from "#viewer/element.js";
import { startGlossary } from "../common/teaching/glossary.js";
import { startPresenting } from "../common/teaching/presenting.js";
import { showProgress } from "../common/teaching/progress.js";
import { Question } from "../common/teaching/question.js";

/** @import { Lesson } from "../common/teaching/progress.js" */
/** @import { Step } from "../common/teaching/question.js" */
/** @typedef {Step & { link: string, next: { text: string, link: string }, needsApp: boolean }} SiteStep */

const query = new URLSearchParams(location.search);
const isPresenting = query.get("present") === "1";

/**
 * @param {string} text
 * @param {string} className
 * @param {string} target
 */
function linkTo(text, className, target) {
  const href = isPresenting && target.includes("?") ? `${target}&present=1` : target;
  return element("a", { className, href }, [text]);
}

/**
 * @param {SiteStep[]} steps
 * @param {number} at
 */
function showStep(steps, at) {
  const step = steps[at];
  const strip = find(document, ".lesson-strip");
  const question = element("div", { className: "lesson-question" });
  strip.append(question);
  if (step.needsApp) strip.append(element("span", { className: "note" }, ["Part of this step needs the app."]));
  if (at) strip.append(linkTo("Back", "lesson-back", steps[at - 1].link));
  strip.append(element("span", { className: "note" }, [`${at + 1} of ${steps.length}`]));
  strip.append(linkTo(step.next.text, "lesson-next", step.next.link));
  strip.hidden = false;
  document.querySelector(".welcome")?.remove();
  document.querySelector(".sentence")?.classList.add("telling");
  new Question(question, { ...step, isLecture: isPresenting });
  for (const choice of document.querySelectorAll(".choices div a")) {
    /** @type {HTMLAnchorElement} */ (choice).search = `${new URLSearchParams({ lesson: step.lesson, at: `${at + 1}` })}`;
  }
}

/** @param {boolean} wantsPresenting */
function reopen(wantsPresenting) {
  const address = new URLSearchParams(location.search); // the slider may have changed it
  if (wantsPresenting) address.set("present", "1");
  else address.delete("present");
  location.search = String(address);
}

// On a narrow screen, rows of links scroll.
function centreCurrentLinks() {
  for (const current of document.querySelectorAll("[aria-current]")) {
    const row = current.closest("nav, div");
    if (!(current instanceof HTMLElement && row instanceof HTMLElement)) continue;
    row.scrollLeft = current.offsetLeft - row.offsetLeft - (row.clientWidth - current.offsetWidth) / 2;
  }
}

/** @param {{ course: Record<string, SiteStep[]>, outline: Lesson[], glossary: Record<string, string> }} teaching */
export default function startGuide({ course, outline, glossary }) {
  centreCurrentLinks();
  const lesson = query.get("lesson") ?? "";
  const steps = Object.hasOwn(course, lesson) ? course[lesson] : [];
  const at = Number(query.get("at") ?? 1) - 1;
  if (steps[at]) showStep(steps, at);
  for (const place of document.querySelectorAll(".lesson-progress")) showProgress(place, outline);
  document.querySelector("button.present")?.addEventListener("click", () => reopen(true));
  if (isPresenting) startPresenting(() => reopen(false));
  startGlossary(glossary);
}
