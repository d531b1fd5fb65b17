// A student's progress. It is kept in their own browser, and nowhere else.

import { element, find } from "#viewer/element.js";

/** @import { Component } from "../internals/component.js" */
/** @typedef {keyof typeof OUTCOMES} Outcome */
/** @typedef {{ outcome: Outcome, answers: string[], when?: string }} Progress */
/** @typedef {{ name: string, title: string, questions: string[] }} Lesson */

const PROGRESS_KEY = "ratescope-progress-1";
const OUTCOMES = {
  right: ["●", "right"],
  done: ["●", "task done"],
  shown: ["◐", "explanation shown"],
  trying: ["◔", "not right yet"],
  none: ["○", "not done"],
};

/** @param {Outcome} outcome */
export const isFinished = (outcome) => ["right", "done", "shown"].includes(outcome);

/** @type {Record<string, Progress>} All of it, if the browser refuses storage. */
let unsaved = {};

/**
 * By lesson and question, so that a teacher may reorder the steps.
 * @param {string} lesson
 * @param {string} question
 */
const progressKey = (lesson, question) => JSON.stringify([lesson, question]);

/** @returns {Record<string, Progress>} */
function allProgress() {
  try {
    return { ...JSON.parse(localStorage.getItem(PROGRESS_KEY) ?? "{}"), ...unsaved };
  } catch {
    return { ...unsaved };
  }
}

/**
 * @param {string} lesson
 * @param {string} question
 * @returns {Progress}
 */
export function progressOf(lesson, question) {
  const { outcome, answers, when } = allProgress()[progressKey(lesson, question)] ?? {};
  return Object.hasOwn(OUTCOMES, outcome) && Array.isArray(answers)
    ? { outcome, answers, when }
    : { outcome: "none", answers: [] };
}

/**
 * @param {string} lesson
 * @param {string} question
 * @param {Progress} record
 */
export function saveProgress(lesson, question, record) {
  const all = { ...allProgress(), [progressKey(lesson, question)]: { ...record, when: new Date().toISOString() } };
  try {
    localStorage.setItem(PROGRESS_KEY, JSON.stringify(all));
  } catch {
    unsaved = all; // it lasts as long as the page
  }
}

/** @param {Lesson[]} outline */
export function progressAsText(outline) {
  const lines = [`Ratescope lessons: progress on ${new Date().toISOString().slice(0, 10)}`];
  for (const { name, title, questions } of outline) {
    lines.push("", title);
    questions.forEach((question, i) => {
      const { outcome, answers, when } = progressOf(name, question);
      const given = answers.length ? `; answers given: ${answers.join(" | ")}` : "";
      lines.push(`  ${i + 1}. ${question}`, `     ${OUTCOMES[outcome][1]}${given}${when ? `; ${when}` : ""}`);
    });
  }
  return `${lines.join("\n")}\n`;
}

/**
 * @param {Element} root
 * @param {Lesson[]} outline
 */
export function showProgress(root, outline) {
  /** @param {Lesson} lesson */
  const outcomesOf = ({ name, questions }) => questions.map((question) => progressOf(name, question).outcome);
  const all = outline.flatMap(outcomesOf);
  const right = all.filter((outcome) => outcome === "right");
  /** @param {Outcome} outcome */
  const mark = (outcome) => element("span", { className: outcome, title: OUTCOMES[outcome][1] }, [OUTCOMES[outcome][0]]);
  const rows = outline.map((lesson) =>
    element("li", {}, [element("span", {}, [lesson.title]), element("span", { className: "marks" }, outcomesOf(lesson).map(mark))]),
  );
  const download = () => {
    const href = URL.createObjectURL(new Blob([progressAsText(outline)], { type: "text/plain;charset=utf-8" }));
    element("a", { href, download: "ratescope-progress.txt" }).click();
  };
  const erase = () => {
    if (!confirm("Erase your answers to all lessons?")) return;
    unsaved = {};
    localStorage.removeItem(PROGRESS_KEY);
    showProgress(root, outline);
  };
  const total = `Your progress: ${all.filter(isFinished).length} of ${all.length} steps done, ${right.length} answered right`;
  root.replaceChildren(
    element("div", { className: "lesson-row" }, [
      element("b", {}, [total]),
      element("button", { type: "button", onclick: download }, ["Download to hand in"]),
      element("button", { type: "button", className: "quiet", onclick: erase }, ["Start again"]),
    ]),
    element("ul", {}, rows),
    element("small", {}, ["● right, or task done  ◐ explanation shown  ◔ not right yet. It is kept in this browser only."]),
  );
}

/** @param {Component<Lesson[]>} component */
export default function mountProgress({ parentElement, data }) {
  showProgress(find(parentElement, ".lesson-progress"), data);
}
