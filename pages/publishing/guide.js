// The site's part in teaching: the strip of a lesson, progress, the glossary and presenting.

// On a narrow screen, rows of links scroll.
for (const current of document.querySelectorAll("[aria-current]")) {
  const row = current.closest("nav, div");
  row.scrollLeft = current.offsetLeft - row.offsetLeft - (row.clientWidth - current.offsetWidth) / 2;
}

const query = new URLSearchParams(location.search);
const isPresenting = query.get("present") === "1";

function linkTo(text, className, target) {
  const href = isPresenting && target.includes("?") ? `${target}&present=1` : target;
  return element("a", { className, href }, [text]);
}

function showStep(steps, at) {
  const step = steps[at];
  const strip = document.querySelector(".lesson-strip");
  const question = element("div", { className: "lesson-question" });
  strip.append(question);
  if (step.needsApp) strip.append(element("span", { className: "note" }, ["Part of this step needs the app."]));
  if (at) strip.append(linkTo("Back", "lesson-back", steps[at - 1].link));
  strip.append(element("span", { className: "note" }, [`${at + 1} of ${steps.length}`]));
  strip.append(linkTo(step.next.text, "lesson-next", step.next.link));
  strip.hidden = false;
  document.querySelector(".welcome")?.remove();
  document.querySelector(".sentence")?.classList.add("telling");
  new Question(question, step);
  for (const choice of document.querySelectorAll(".choices div a")) {
    choice.search = new URLSearchParams({ lesson: step.lesson, at: at + 1 });
  }
}

function reopen(wantsPresenting) {
  const address = new URLSearchParams(location.search); // the slider may have changed it
  if (wantsPresenting) address.set("present", "1");
  else address.delete("present");
  location.search = address;
}

const steps = Object.hasOwn(COURSE, query.get("lesson")) ? COURSE[query.get("lesson")] : [];
const at = Number(query.get("at") ?? 1) - 1;
if (steps[at]) showStep(steps, at);
for (const place of document.querySelectorAll(".lesson-progress")) showProgress(place, OUTLINE);
document.querySelector("button.present")?.addEventListener("click", () => reopen(true));
if (isPresenting) startPresenting(() => reopen(false));
startGlossary(GLOSSARY);
