// One step of a lesson: it asks, takes an answer or watches for a goal, and then explains.

import { element, find, isInside } from "#viewer/element.js";
import { allReadouts, readoutsChanged, strokePainted } from "../stage/readouts.js";
import { judgeNumber, typedNumber, unitAdvice } from "./answers.js";
import { Evidence, STRIP } from "./evidence.js";
import { judgeGoal } from "./goals.js";
import { explanationAsked } from "./presenting.js";
import { isFinished, progressOf, saveProgress } from "./progress.js";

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
 * @property {boolean} [isLecture] It then keeps no progress, or a rehearsal would leave it answered.
 */

export class Question {
  feedback = "";
  hasActed = false;
  listening = new AbortController();

  /**
   * @param {HTMLElement} root
   * @param {Step} step
   */
  constructor(root, step) {
    this.root = root;
    this.step = step;
    /** @type {Progress} */
    this.record = step.isLecture ? { outcome: "none", answers: [] } : progressOf(step.lesson, step.question);
    this.evidence = new Evidence(step.evidence, root.closest(STRIP));
    const { signal } = this.listening;
    /**
     * Until the student moves something, the readouts may still be those of the step before.
     * @param {Event} event
     */
    const acted = ({ target }) => {
      if (!isInside(target, STRIP)) this.hasActed = this.evidence.isLeftAlone = true;
    };
    // On the document, which a clicker's keys do not reach: the window takes them first.
    for (const type of ["pointerdown", "keydown", "wheel", "input"]) {
      document.addEventListener(type, acted, { capture: true, signal });
    }
    readoutsChanged.listen(() => this.watchGoal(), signal);
    strokePainted.listen(() => this.isTaskOnly && !this.isDone && this.settle("done"), signal);
    explanationAsked.listen(() => this.explain(), signal);
    root.tabIndex = -1;
    this.draw();
    if (document.activeElement === document.body || isInside(document.activeElement, STRIP)) this.takeFocus();
  }

  get isDone() {
    return isFinished(this.record.outcome);
  }

  get isTaskOnly() {
    const { html, answer, goal } = this.step;
    return Boolean(html.task) && answer === null && !goal.length;
  }

  /** So that Tab goes on from the question, and not from the top of the page. */
  takeFocus() {
    this.root.focus({ preventScroll: true });
  }

  /**
   * @param {Outcome} outcome
   * @param {string} [answer]
   */
  settle(outcome, answer) {
    const answers = answer === undefined ? this.record.answers : [...this.record.answers, answer].slice(-20);
    this.record = { outcome, answers };
    if (!this.step.isLecture) saveProgress(this.step.lesson, this.step.question, this.record);
    this.draw();
  }

  /**
   * Settles the step from the strip or a clicker, and turns to what bears the answer out.
   * @param {Outcome} outcome
   * @param {string} [answer]
   */
  respond(outcome, answer) {
    const hadFocus = this.root.contains(document.activeElement);
    this.settle(outcome, answer);
    if (hadFocus) this.takeFocus();
    /** @type {HTMLElement | null} */
    const retry = this.root.querySelector("input, .lesson-choice:enabled");
    retry?.focus({ preventScroll: true });
    this.root.scrollTop = retry ? this.root.scrollHeight : 0; // to the hint, or the verdict
    this.evidence.showAgain();
  }

  explain() {
    if (!this.isDone) this.respond("shown");
  }

  /** @param {string} text */
  choose(text) {
    this.feedback = "Not quite.";
    this.respond(text === this.step.answer ? "right" : "trying", text);
  }

  /** @param {string} text */
  enter(text) {
    const value = typedNumber(text);
    const advice = Number.isNaN(value) ? "Type one number, such as 2.5." : unitAdvice(text, find(this.root, "b").textContent);
    if (advice) {
      find(this.root, ".lesson-feedback").textContent = advice;
      return;
    }
    const verdict = judgeNumber(value, Number(this.step.answer), this.step.within);
    if (verdict !== "right") this.feedback = `${text.trim()} is too ${verdict}.`;
    this.respond(verdict === "right" ? "right" : "trying", text.trim());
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
    if (this.isTaskOnly) return [element("button", { type: "button", onclick: () => this.respond("done") }, ["Done"])];
    if (answer === null) return [];
    const box = element("input", { type: "text", inputMode: "decimal", ariaLabel: "Your answer", placeholder: "A number" });
    box.onkeydown = ({ key }) => {
      if (key === "Enter") this.enter(box.value);
    };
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
      if (outcome === "done") lead = words("lesson-right", "✓ Done. ");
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
    this.watchGoal();
  }

  dispose() {
    this.listening.abort();
    this.evidence.dispose();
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
