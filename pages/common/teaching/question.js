// One step of a lesson: it asks, takes an answer or watches for a goal, and then explains.

import { element, find, isInside } from "#viewer/element.js";
import { allReadouts, readoutsChanged } from "../stage/readouts.js";
import { isPresenting, setEvidence } from "../stage/spotlight.js";
import { judgeNumber, typedNumber } from "./answers.js";
import { judgeGoal } from "./goals.js";
import { explanationAsked } from "./presenting.js";
import { progressOf, saveProgress } from "./progress.js";

/** @import { Component } from "../internals/component.js" */
/** @import { Condition, Verdict } from "./goals.js" */
/** @import { Outcome, Progress } from "./progress.js" */

/**
 * @typedef {object} Step From `step_data` in scripts.py.
 * @property {string} lesson
 * @property {string} question
 * @property {{ question: string, task: string, hint: string, notice: string }} html
 * @property {{ text: string, html: string }[]} choices
 * @property {string | number | null} answer
 * @property {number} within
 * @property {Condition[]} goal
 * @property {boolean} isPrediction
 * @property {string} evidence
 */

const SETTLING_MILLISECONDS = 8000;
const STRIP = ".lesson-strip, .st-key-lesson_guide";

export class Question {
  feedback = "";
  hasActed = false;
  following = 0; // the timer that keeps the evidence in view
  listening = new AbortController();

  /**
   * @param {HTMLElement} root
   * @param {Step} step
   */
  constructor(root, step) {
    this.root = root;
    this.step = step;
    // A lecturer who has rehearsed must not open on the answers, so presenting keeps no progress.
    this.isLecture = new URLSearchParams(location.search).get("present") === "1" || isPresenting();
    /** @type {Progress} */
    this.record = this.isLecture ? { outcome: "none", answers: [] } : progressOf(step.lesson, step.question);
    const { signal } = this.listening;
    // Until the student moves something, the readouts may still be those of the step before.
    for (const type of ["pointerdown", "keydown", "wheel", "input"]) {
      addEventListener(type, ({ target }) => (this.hasActed ||= !isInside(target, STRIP)), { capture: true, signal });
    }
    readoutsChanged.listen(() => this.watchGoal(), signal);
    explanationAsked.listen(() => this.explain(), signal);
    this.marking = document.head.appendChild(element("style"));
    this.draw();
  }

  get isDone() {
    return ["right", "shown"].includes(this.record.outcome);
  }

  /**
   * @param {Outcome} outcome
   * @param {string} [answer]
   */
  settle(outcome, answer) {
    const answers = answer === undefined ? this.record.answers : [...this.record.answers, answer].slice(-20);
    this.record = { outcome, answers };
    if (!this.isLecture) saveProgress(this.step.lesson, this.step.question, this.record);
    this.draw();
    /** @type {HTMLElement | null} */
    const next = this.root.querySelector("input, .lesson-choice:enabled");
    next?.focus({ preventScroll: true });
  }

  explain() {
    if (!this.isDone) this.settle("shown");
  }

  /** @param {string} text */
  choose(text) {
    this.feedback = "Not quite.";
    this.settle(text === this.step.answer ? "right" : "trying", text);
  }

  /** @param {string} text */
  enter(text) {
    const value = typedNumber(text);
    if (Number.isNaN(value)) {
      find(this.root, ".lesson-feedback").textContent = "Type a number, such as 2.5.";
      return;
    }
    const verdict = judgeNumber(value, Number(this.step.answer), this.step.within);
    if (verdict !== "right") this.feedback = `${text.trim()} is too ${verdict}.`;
    this.settle(verdict === "right" ? "right" : "trying", text.trim());
  }

  watchGoal() {
    if (!this.step.goal.length || this.isDone) return;
    const readouts = allReadouts();
    if (!readouts.length) return;
    const judged = judgeGoal(this.step.goal, readouts);
    if (this.hasActed && judged.every(({ isMet }) => isMet)) {
      this.settle("right", [...new Set(judged.map(({ text }) => text))].join(", "));
      return;
    }
    /** @param {Verdict} verdict */
    const chip = ({ isMet, text, wanted }) =>
      element("span", { className: isMet ? "lesson-chip met" : "lesson-chip" }, [`${isMet ? "✓" : "✗"} ${text}${wanted}`]);
    this.root.querySelector(".lesson-goal")?.replaceChildren(...judged.map(chip));
  }

  controls() {
    const { choices, answer, goal } = this.step;
    if (goal.length) return [element("span", { className: "lesson-goal" })];
    if (choices.length) {
      return choices.map(({ text, html }) =>
        element("button", {
          type: "button",
          className: "lesson-choice",
          innerHTML: html,
          disabled: this.record.answers.includes(text),
          onclick: () => this.choose(text),
        }),
      );
    }
    if (answer === null) return [];
    const box = element("input", { type: "text", inputMode: "decimal", ariaLabel: "Your answer", placeholder: "A number" });
    box.onkeydown = ({ key }) => key === "Enter" && this.enter(box.value);
    return [box, element("button", { type: "button", onclick: () => this.enter(box.value) }, ["Check"])];
  }

  draw() {
    const { html, isPrediction, choices, answer, goal } = this.step;
    const { outcome, answers } = this.record;
    /**
     * @param {string} className
     * @param {string} innerHTML
     */
    const words = (className, innerHTML) => element("span", { className, innerHTML });
    const asked = element("div", {}, [element("b", { innerHTML: html.question }), " ", words("", html.task)]);
    const reply = element("div", { className: "lesson-row", ariaLive: "polite" });
    if (this.isDone) {
      const right = choices.find(({ text }) => text === answer)?.html ?? (answer === null ? "" : String(answer));
      let lead = words("lesson-shown", right && `Answer: ${right}. `);
      if (outcome === "right") lead = words("lesson-right", `✓ Right: ${right}. `);
      if (outcome === "right" && goal.length) lead.textContent = `✓ Reached, with ${answers.at(-1)}. `;
      reply.append(element("span", {}, [lead, words("", html.notice)]));
    } else {
      reply.append(...this.controls());
      if (html.notice || answer !== null) {
        reply.append(element("button", { type: "button", className: "quiet", onclick: () => this.explain() }, ["Show the answer"]));
      }
      const feedback = element("span", { className: "lesson-feedback" });
      if (outcome === "trying") feedback.append(`${this.feedback} `, words("", html.hint || "Look at the picture, and try again."));
      else if (goal.length) feedback.append(words("", html.hint));
      reply.append(feedback);
    }
    this.root.replaceChildren(asked, reply);
    const hasExplanation = Boolean(html.notice) || answer !== null || goal.length > 0;
    let state = this.isDone || !hasExplanation ? "explained" : "asking";
    if (isPrediction && !this.isDone && !answers.length) state = "predicting";
    document.documentElement.dataset.lesson = state;
    if (state !== "predicting") this.markEvidence();
    this.watchGoal();
  }

  // The page is still arriving, and moves as it does, so the evidence is followed for a while.
  markEvidence() {
    const { evidence } = this.step;
    if (!evidence || this.following) return;
    const selector = `:is(.st-key-stage_${evidence}, .st-key-${evidence}, section[data-name="${evidence}"])`;
    this.marking.textContent = `${selector} { outline: 3px solid #e08600; outline-offset: 3px; border-radius: 0.5rem; }`;
    setEvidence(selector);
    this.hasActed = false;
    let waited = 0;
    this.following = setInterval(() => {
      /** @type {HTMLElement | null} */
      const node = document.querySelector(selector);
      if (this.hasActed || (node && (waited += 250) > SETTLING_MILLISECONDS)) return clearInterval(this.following);
      const covered = this.root.closest(STRIP)?.getBoundingClientRect().bottom ?? 0;
      if (node) node.style.scrollMarginTop = `${Math.max(covered, 60) + 14}px`;
      node?.scrollIntoView({ block: "start" });
    }, 250);
  }

  dispose() {
    this.listening.abort();
    clearInterval(this.following);
    this.marking.remove();
    setEvidence(null);
    delete document.documentElement.dataset.lesson;
  }
}

/** @param {Component<Step>} component */
export default function mountQuestion({ parentElement, data }) {
  /** @type {HTMLElement & { shown?: string | null, question?: Question }} */
  const root = find(parentElement, ".lesson-question");
  if (root.shown !== JSON.stringify(data)) {
    root.question?.dispose();
    root.shown = JSON.stringify(data);
    root.question = new Question(root, data);
  }
  return () => {
    root.question?.dispose();
    root.shown = null;
  };
}
