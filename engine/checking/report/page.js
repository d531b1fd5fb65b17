// Starts the inspector in a report's own page.

import { find } from "#viewer/element.js";
import { Inspector } from "./inspector/inspector.js";

export default function startReport() {
  const root = find(document, ".inspector");
  // The viewer takes what the verdict leaves of the first screen.
  root.style.setProperty("--inspector-height", `calc(100vh - ${root.offsetTop + 12}px)`);
  new Inspector(root, JSON.parse(find(document, "#pictures").textContent));
}
