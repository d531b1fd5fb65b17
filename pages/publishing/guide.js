// The strip that asks a lesson's question above the view that answers it.

// On a narrow screen, rows of links scroll.
for (const current of document.querySelectorAll("[aria-current]")) {
  const row = current.closest("nav, div");
  row.scrollLeft = current.offsetLeft - row.offsetLeft - (row.clientWidth - current.offsetWidth) / 2;
}

{
  const query = new URLSearchParams(location.search);
  const steps = Object.hasOwn(COURSE, query.get("lesson")) ? COURSE[query.get("lesson")] : [];
  const at = Number(query.get("at") ?? 1) - 1;
  const make = (tag, properties, ...children) => {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children);
    return node;
  };
  if (steps[at]) {
    const { question, answer, needsApp } = steps[at];
    const strip = document.querySelector("aside");
    const caveat = needsApp ? [make("span", { className: "note" }, " Part of this step needs the app.")] : [];
    const asked = make("div", {}, make("b", {}, question), ...caveat);
    asked.append(make("details", {}, make("summary", {}, "Show the answer"), make("div", {}, answer)));
    const back = at ? [make("a", { href: steps[at - 1].link }, "Back")] : [];
    const next = make("a", { href: steps[at + 1]?.link ?? "lessons.html" }, steps[at + 1] ? "Next" : "All lessons");
    strip.append(asked, ...back, make("span", { className: "note" }, `${at + 1} of ${steps.length}`), next);
    strip.hidden = false;
    document.querySelector(".sentence")?.classList.add("telling");
    for (const choice of document.querySelectorAll(".choices a")) {
      choice.search = new URLSearchParams({ lesson: query.get("lesson"), at: at + 1 });
    }
  }
}
