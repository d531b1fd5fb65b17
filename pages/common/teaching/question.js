// One step of a lesson: it asks, takes an answer or watches for a goal, and then explains.
// `step_data` in scripts.py describes the step.

const COMPARISONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "=": (a, b) => a === b,
};
const SETTLING_MILLISECONDS = 8000;

const plainName = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim();
const firstNumber = (text) => Number(text.replaceAll(",", "").replaceAll("−", "-").match(/-?\d*\.?\d+(e[-+]?\d+)?/)?.[0]);

// A goal names a readout by the start of its label. The rate goes by several labels.
function readoutNamed(name) {
  const readouts = [...document.querySelectorAll(".stage-readings > div")].map((node) => ({
    label: node.querySelector("dt").textContent,
    text: node.querySelector("dd")?.textContent ?? "",
  }));
  const starts = plainName(name) === "rate" ? ["rate", "bits per"] : [plainName(name)];
  return readouts.find(({ label }) => starts.some((start) => plainName(label).startsWith(start)));
}

class Question {
  constructor(root, step) {
    // A lecturer who has rehearsed must not open on the answers, so presenting keeps no progress.
    this.isLecture = new URLSearchParams(location.search).get("present") === "1" || "presenting" in document.documentElement.dataset;
    const record = this.isLecture ? { outcome: "none", answers: [] } : progressOf(step.lesson, step.question);
    Object.assign(this, { root, step, record, feedback: "" });
    this.listening = new AbortController();
    const { signal } = this.listening;
    // Until the student moves something, the readouts may still be those of the step before.
    for (const type of ["pointerdown", "keydown", "wheel", "input"]) {
      const acted = ({ target }) => (this.hasActed ||= !target.closest?.(".lesson-strip, .st-key-lesson_guide"));
      addEventListener(type, acted, { capture: true, signal });
    }
    addEventListener("ratescope-readings", () => this.watchGoal(), { signal });
    addEventListener("ratescope-explain", () => this.explain(), { signal });
    this.marking = document.head.appendChild(element("style"));
    this.draw();
  }

  get isDone() {
    return ["right", "shown"].includes(this.record.outcome);
  }

  settle(outcome, answer) {
    const answers = answer === undefined ? this.record.answers : [...this.record.answers, answer].slice(-20);
    this.record = { outcome, answers };
    if (!this.isLecture) saveProgress(this.step.lesson, this.step.question, this.record);
    this.draw();
    this.root.querySelector("input, .lesson-choice:enabled")?.focus({ preventScroll: true });
  }

  explain() {
    if (!this.isDone) this.settle("shown");
  }

  choose(text) {
    this.feedback = "Not quite.";
    this.settle(text === this.step.answer ? "right" : "trying", text);
  }

  enter(text) {
    // A comma is a decimal mark, unless it stands before three digits, as in 1,000.
    const tidy = text.trim().replace("−", "-").replace(/%$/, "").replace(/(?<=[1-9]\d*),(?=\d{3}(\D|$))/g, "");
    const [above, below = 1] = tidy.replace(",", ".").split("/").map((part) => Number(part.trim() || NaN));
    const value = above / below;
    if (!Number.isFinite(value)) {
      this.root.querySelector(".lesson-feedback").textContent = "Type a number, such as 2.5.";
      return;
    }
    const { answer, within } = this.step;
    this.feedback = `${text.trim()} is too ${value > answer ? "high" : "low"}.`;
    this.settle(Math.abs(value - answer) <= within + 1e-9 ? "right" : "trying", text.trim());
  }

  watchGoal() {
    if (!this.step.goal.length || this.isDone || !document.querySelector(".stage-readings > div")) return;
    const judged = this.step.goal.map(({ name, sign, value }) => {
      const readout = readoutNamed(name);
      if (!readout) return { isMet: false, text: `This view has no readout “${name}”` };
      const isMet = COMPARISONS[sign](firstNumber(readout.text), value);
      return { isMet, text: `${readout.label} ${readout.text}`, wanted: ` (wanted ${sign} ${value})` };
    });
    if (this.hasActed && judged.every(({ isMet }) => isMet)) {
      this.settle("right", [...new Set(judged.map(({ text }) => text))].join(", "));
      return;
    }
    const chip = ({ isMet, text, wanted = "" }) =>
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
    window.ratescopeEvidence = selector;
    dispatchEvent(new Event("ratescope-present"));
    this.hasActed = false;
    let waited = 0;
    this.following = setInterval(() => {
      const node = document.querySelector(selector);
      if (this.hasActed || (node && (waited += 250) > SETTLING_MILLISECONDS)) return clearInterval(this.following);
      const strip = this.root.closest(".lesson-strip, .st-key-lesson_guide");
      if (node) node.style.scrollMarginTop = `${Math.max(strip.getBoundingClientRect().bottom, 60) + 14}px`;
      node?.scrollIntoView({ block: "start" });
    }, 250);
  }

  dispose() {
    this.listening.abort();
    clearInterval(this.following);
    this.marking.remove();
    window.ratescopeEvidence = null;
    delete document.documentElement.dataset.lesson;
  }
}
