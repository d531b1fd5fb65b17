// Stands in for the server: it answers each stage's moves, and keeps them in the address.

const query = new URLSearchParams(location.search);
const plotly = document.getElementById("plotly");
window.ratescopePlotly = new Promise((resolve, reject) =>
  plotly && !window.Plotly ? Object.assign(plotly, { onload: resolve, onerror: reject }) : resolve(),
);
window.ratescopeCues = new Map();

function remember(name, value) {
  query.set(name, value);
  try {
    history.replaceState(null, "", `?${query}`);
  } catch {
    // A frame in a slide may not change its address.
  }
}

for (const section of document.querySelectorAll("section[data-name]")) {
  const { name, value } = section.dataset;
  const scene = section.querySelector("script").textContent;
  const cue = (said) => {
    ratescopeCues.set(name, { version: name, ...said });
    dispatchEvent(new Event("ratescope-cue"));
  };
  const linked = Number(query.get(name) || NaN);
  cue({ value: Number.isFinite(linked) ? linked : Number(value), heard: 0 });
  mountStage({
    parentElement: section,
    data: { scene, name, version: name, isCued: true, isFixed: true },
    setTriggerValue() {},
    setStateValue(_, [moved, stamp]) {
      cue({ value: moved, heard: stamp });
      remember(name, moved);
    },
  });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () =>
    dispatchEvent(new Event("ratescope-cue")),
  );
}
