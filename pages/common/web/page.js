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

function inflated(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

const shared = Promise.all((window.ratescopeShared ?? []).map(inflated));

// A saved view holds its scene as it is. The site packs it: see publishing/sharing.py.
async function sceneOf(stored) {
  if (!stored.startsWith("[")) return stored;
  const [skeleton, own] = await Promise.all(JSON.parse(stored).map(inflated));
  const values = Object.assign({}, ...[own, ...(await shared)].map((table) => JSON.parse(table)));
  return skeleton.replace(/\{"shared":"(\w+)"\}/g, (_, name) => `"${values[name]}"`);
}

async function mountSection(section) {
  const { name } = section.dataset;
  const [stored, saved] = [...section.querySelectorAll("script")].map((script) => script.textContent);
  const scene = await sceneOf(stored);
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

document.querySelectorAll("section[data-name]").forEach(mountSection);
