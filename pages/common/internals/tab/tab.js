// Streamlit adds a step of history for each parameter that changes, and for each tidying of the
// address. Here only the first change after an action adds one, and the rest amend that step.
function keepOneStepPerAction() {
  let hasActed = false;
  for (const type of ["pointerup", "keydown", "click", "change", "drop"]) {
    addEventListener(type, () => (hasActed = true), true);
  }
  addEventListener("popstate", () => (hasActed = false), true);
  const push = history.pushState.bind(history);
  history.pushState = (...entry) => {
    if (hasActed) push(...entry);
    else history.replaceState(...entry);
    hasActed = false;
  };
}

/**
 * Streamlit stores the theme under the path at which the tab was first opened, so a reload on
 * another page would not find it.
 * @param {string[]} paths
 */
function shareTheme(paths) {
  const opened = new URL(performance.getEntriesByType("navigation")[0].name).pathname;
  const root = opened.replace(new RegExp(`/(${paths.join("|")})/?$`), "");
  /** @param {string} path */
  const keyOf = (path) => `stActiveTheme-${path}-v2`;
  const share = () => {
    const theme = localStorage.getItem(keyOf(opened));
    if (theme) for (const path of paths) localStorage.setItem(keyOf(`${root}/${path}`), theme);
  };
  // After Streamlit's own handler has stored the choice.
  for (const type of ["click", "keyup"]) addEventListener(type, () => setTimeout(share), true);
  addEventListener("pagehide", share);
}

let hasStarted = false;

/** @param {{ data: { paths: string[] } }} component */
export default function mountTab({ data }) {
  if (hasStarted) return;
  hasStarted = true;
  keepOneStepPerAction();
  shareTheme(data.paths);
}
