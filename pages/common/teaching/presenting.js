// The presenting mode: one stage fills the screen, and a clicker's keys move through a lesson.

const CLICKER = { PageDown: "next", ArrowRight: "next", PageUp: "back", ArrowLeft: "back" };

// `leave` takes the mode out of the address. Returns the function that ends it on the page.
function startPresenting(leave) {
  const page = document.documentElement;
  const listening = new AbortController();
  const exit = element("button", { type: "button", className: "presenting-exit", ariaLabel: "Stop presenting", onclick: leave }, ["✕"]);
  document.body.append(exit);

  function pressed(event) {
    const { key, target } = event;
    const isTyping = target.matches?.('input[type="text"], textarea');
    const wantsArrows = key.startsWith("Arrow") && target.closest?.("input, .stage");
    const link = document.querySelector(`.st-key-lesson_${CLICKER[key]} a, a.lesson-${CLICKER[key]}`);
    const isVeiled = page.dataset.lesson === "predicting" && CLICKER[key] === "next" && !wantsArrows;
    if (key === "Escape") leave();
    else if (isVeiled) dispatchEvent(new Event("ratescope-explain"));
    else if (link && !wantsArrows) link.click();
    else if ((key === "b" || key === ".") && !isTyping) dispatchEvent(new Event("ratescope-explain")); // a clicker's blank key
    else return;
    event.preventDefault();
    event.stopPropagation();
  }
  addEventListener("keydown", pressed, { capture: true, signal: listening.signal });

  // The strip of a lesson comes and goes, and grows with its explanation.
  const fit = () => {
    const strip = document.querySelector(".lesson-strip:not([hidden]), .st-key-lesson_guide");
    page.style.setProperty("--strip-height", `${strip?.offsetHeight ?? 0}px`);
  };
  const fitting = setInterval(fit, 150);
  page.dataset.presenting = "";
  fit();
  dispatchEvent(new Event("ratescope-present"));
  return () => {
    listening.abort();
    clearInterval(fitting);
    exit.remove();
    delete page.dataset.presenting;
    dispatchEvent(new Event("ratescope-present"));
  };
}
