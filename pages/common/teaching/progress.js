// A student's progress. It is kept in their own browser, and nowhere else.

const PROGRESS_KEY = "ratescope-progress-1";
const OUTCOMES = {
  right: ["●", "right"],
  shown: ["◐", "explanation shown"],
  trying: ["◔", "not right yet"],
  none: ["○", "not done"],
};

// By lesson and question, so that a teacher may reorder the steps.
const progressKey = (lesson, question) => JSON.stringify([lesson, question]);

function allProgress() {
  try {
    return { ...JSON.parse(localStorage.getItem(PROGRESS_KEY)), ...window.ratescopeUnsaved };
  } catch {
    return { ...window.ratescopeUnsaved };
  }
}

function progressOf(lesson, question) {
  const { outcome, answers, when } = allProgress()[progressKey(lesson, question)] ?? {};
  return Object.hasOwn(OUTCOMES, outcome) && Array.isArray(answers)
    ? { outcome, answers, when }
    : { outcome: "none", answers: [] };
}

function saveProgress(lesson, question, record) {
  const all = { ...allProgress(), [progressKey(lesson, question)]: { ...record, when: new Date().toISOString() } };
  try {
    localStorage.setItem(PROGRESS_KEY, JSON.stringify(all));
  } catch {
    window.ratescopeUnsaved = all; // the browser refuses storage, so it lasts as long as the page
  }
}

function progressAsText(outline) {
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

function showProgress(root, outline) {
  const outcomesOf = ({ name, questions }) => questions.map((question) => progressOf(name, question).outcome);
  const all = outline.flatMap(outcomesOf);
  const count = (outcome) => all.filter((one) => one === outcome).length;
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
    window.ratescopeUnsaved = {};
    localStorage.removeItem(PROGRESS_KEY);
    showProgress(root, outline);
  };
  const total = `Your progress: ${count("right") + count("shown")} of ${all.length} steps done, ${count("right")} answered right`;
  root.replaceChildren(
    element("div", { className: "lesson-row" }, [
      element("b", {}, [total]),
      element("button", { type: "button", onclick: download }, ["Download to hand in"]),
      element("button", { type: "button", className: "quiet", onclick: erase }, ["Start again"]),
    ]),
    element("ul", {}, rows),
    element("small", {}, ["● right  ◐ explanation shown  ◔ not right yet. It is kept in this browser only."]),
  );
}
