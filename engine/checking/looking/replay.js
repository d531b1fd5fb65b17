// The slider of a watched run. The page reloads to follow the run, unless an earlier step is on show.

import { find } from "#viewer/element.js";

const PAUSE = 300;
const SOONEST = 2000;

export default function startReplay() {
  /** @type {{ steps: number[], pictures: string[], written: number | null }} */
  const { steps, pictures, written } = JSON.parse(find(document, "#run").textContent);
  const [picture] = document.images;
  const [slider] = document.getElementsByTagName("input");
  const [button, output] = [find(document, "button"), find(document, "output")];
  const last = pictures.push(picture.src) - 1;
  let timer = 0;

  /**
   * @param {number} index
   * @param {boolean} isPlaying
   */
  function go(index, isPlaying) {
    clearTimeout(timer);
    const goesOn = isPlaying && index < last;
    const follows = written !== null && index === last;
    slider.valueAsNumber = index;
    picture.src = pictures[index];
    output.textContent = `Step ${steps[index].toLocaleString("en")}${follows ? ", the latest so far" : ""}`;
    button.textContent = goesOn ? "Pause" : "Play";
    button.onclick = () => go(index === last ? 0 : index, !goesOn);
    if (goesOn) timer = setTimeout(() => go(index + 1, true), PAUSE);
    // A run that was killed never says so. The older its page, the less often it is asked for.
    else if (follows) timer = setTimeout(() => location.reload(), Math.max(SOONEST, (Date.now() - written) / 4));
  }

  slider.addEventListener("input", () => go(slider.valueAsNumber, false));
  go(last, false);
}
