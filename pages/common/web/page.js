// Stands in for the server: it answers each stage's moves, and keeps them in the address.

const query = new URLSearchParams(location.search);
const plotly = document.getElementById("plotly");
window.ratescopePlotly = new Promise((resolve, reject) =>
  plotly && !window.Plotly ? Object.assign(plotly, { onload: resolve, onerror: reject }) : resolve(),
);
window.ratescopeCues = new Map();

function remember(parameters) {
  for (const [name, value] of Object.entries(parameters)) {
    if (value === null || value === "") query.delete(name);
    else query.set(name, value);
  }
  try {
    history.replaceState(null, "", `?${query}`);
  } catch {
    // A frame in a slide may not change its address.
  }
}

function linkedNumber(name) {
  const number = Number(query.get(name) || NaN);
  return Number.isFinite(number) ? number : null;
}

for (const section of document.querySelectorAll("section[data-name]")) {
  const { name } = section.dataset;
  const [scene, saved] = [...section.querySelectorAll("script")].map((script) => script.textContent);
  const cue = (said) => {
    ratescopeCues.set(name, { ...ratescopeCues.get(name), ...said });
    dispatchEvent(new Event("ratescope-cue"));
  };
  // The page opens as it was saved, unless its address says otherwise.
  cue({ ...JSON.parse(saved), version: name, heard: 0 });
  if (linkedNumber(name) !== null) cue({ value: linkedNumber(name), step: linkedNumber("replay"), series: "" });
  if (query.has("series")) cue({ series: query.get("series") });
  mountStage({
    parentElement: section,
    data: { scene, name, version: name, isFixed: true },
    setTriggerValue() {},
    setStateValue(_, [value, heard, step, series]) {
      // All the page's legends share one parameter.
      for (const [other, own] of ratescopeCues) ratescopeCues.set(other, { ...own, series });
      cue({ value, heard, step });
      remember({ [name]: value, replay: step, series });
    },
  });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () =>
    dispatchEvent(new Event("ratescope-cue")),
  );
}
