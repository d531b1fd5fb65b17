// One recording of a report at a time: its spectrograms in the wipe, and its sounds to switch between.

import { element, isInside } from "#viewer/element.js";
import { within } from "#viewer/numbers.js";
import { Wipe } from "#viewer/wipe.js";
import { toldApart } from "./names.js";
import { differenceOf, Playback, samplesOf } from "./playback.js";
import { spectraPanel, ticks, waveform } from "./soundpanels.js";
import { pngAddress } from "./version.js";

/** @import { Samples } from "./playback.js" */
/** @import { Heard, Take } from "./types.js" */

const LEAD_IN = 0.3; // seconds before the worst moment, so that its onset is heard
const HELP = "Click the waveform to move, or drag across it to loop. Space plays, and the number keys switch.";

/**
 * @param {string} name
 * @param {(Node | string)[]} [children]
 */
const part = (name, children = [], style = "") => element("div", { className: `player-${name}`, style }, children);

/** @param {Take} take */
const figuresOf = ({ kbits, mel_distance: distance }) =>
  `${kbits === null ? "" : `${kbits.toFixed(1)} kbit/s, `}mel distance ${distance.toFixed(2)} dB`;

/** @param {Samples} samples */
const peakOf = ({ channels }) => Math.max(1e-9, ...channels.map((one) => one.reduce((most, v) => Math.max(most, Math.abs(v)), 0)));

/** The time axis below it zooms and moves with it. */
class Spectrograms extends Wipe {
  track = part("track");

  arrange() {
    super.arrange();
    this.track.style.cssText = `left:${this.corner[0]}px;width:${this.size[0] * this.zoom}px`;
  }

  /** A spectrogram has no shape of its own, so it takes the viewer's. */
  fill() {
    this.measure();
    if (!this.box[0]) return;
    [this.size, this.centre, this.zoom] = [this.box, this.box.map((length) => length / 2), 1];
    this.arrange();
  }
}

export class Player {
  /** @type {Heard} */
  clip;
  /** @type {Take} The one right of the divider, whose difference can be played. */
  take;
  /** @type {Samples} */
  original;
  /** @type {HTMLButtonElement[]} The original, each take, and the difference. */
  buttons = [];
  isDifference = false;
  frame = 0;

  playback = new Playback(() => this.follow());
  wipe = new Spectrograms();
  sizes = new ResizeObserver(() => this.wipe.fill());
  toggle = element("button", { type: "button", className: "player-toggle", onclick: () => this.playOrPause() });
  loops = element("input", { type: "checkbox", onchange: () => this.loopAroundPlace() });
  menu = element("select", { ariaLabel: "Recording", onchange: () => this.open(this.menu.selectedIndex) });
  sources = element("div", { className: "player-sources", role: "group", ariaLabel: "What is played" });
  timeline = element("div", { className: "player-timeline", role: "slider", ariaLabel: "Time", tabIndex: 0 });
  clock = element("output", { ariaLive: "off" });
  side = element("div", { className: "player-about inspector-about inspector-panels" });

  /**
   * @param {Heard[]} clips
   * @param {Record<string, string>} [verdicts] By codec: what the check says of its spectrum.
   */
  constructor(clips, verdicts = {}) {
    this.clips = clips;
    this.verdicts = new Map(Object.entries(verdicts));
    this.menu.append(...clips.map(({ name }) => element("option", { textContent: name })));
    const name = clips.length > 1 ? this.menu : element("b", { textContent: clips[0].name });
    const tools = [this.toggle, this.sources, element("label", {}, [this.loops, " Loop"]), this.clock];
    this.timeline.append(this.wipe.track);
    this.node = element("div", { className: "inspector-viewer player" }, [
      element("div", { className: "inspector-tools" }, tools),
      this.wipe.node,
      this.timeline,
      element("aside", { className: "inspector-side" }, [name, this.side]),
    ]);
    this.listen();
    this.open(0);
    this.sizes.observe(this.wipe.node);
  }

  get seconds() {
    return this.clip.window[1] - this.clip.window[0];
  }

  listen() {
    const { timeline, playback } = this;
    /** @param {MouseEvent} event */
    const timeAt = ({ clientX }) => {
      const { left, width } = this.wipe.track.getBoundingClientRect();
      return within((clientX - left) / width, 0, 1) * this.seconds;
    };
    timeline.onpointerdown = (down) => {
      /** @param {MouseEvent} event */
      const dragged = (event) => {
        const ends = [timeAt(down), timeAt(event)].toSorted((a, b) => a - b);
        return Math.abs(event.clientX - down.clientX) > 4 && ends[1] > ends[0] ? ends : null;
      };
      timeline.setPointerCapture(down.pointerId);
      timeline.onpointermove = (event) => this.showLoop(dragged(event));
      timeline.onpointerup = timeline.onpointercancel = (event) => {
        timeline.onpointermove = timeline.onpointerup = timeline.onpointercancel = null;
        const loop = dragged(event);
        this.change({ loop, from: loop ? loop[0] : timeAt(event) });
      };
    };
    timeline.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -0.1, ArrowRight: 0.1 }[key];
      if (step) this.change({ from: within(playback.position + step, 0, this.seconds) });
    };
    this.node.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || isInside(event.target, "select, input")) return;
      if (event.key !== " ") return this.buttons[Number(event.key) - 1]?.click();
      event.preventDefault();
      this.toggle.focus();
      if (!event.repeat) this.playOrPause();
    };
    this.toggle.onkeyup = (event) => event.key === " " && event.preventDefault(); // or it would click too
  }

  /** @param {number} index */
  open(index) {
    const clip = (this.clip = this.clips[index]);
    this.playback.pause();
    this.original = samplesOf(clip.original);
    const names = ["Original", ...toldApart(clip.takes.map(({ codec }) => codec)), "Difference"];
    this.buttons = names.map((textContent, place) =>
      element("button", { type: "button", textContent, title: `${textContent} (key ${place + 1})`, onclick: () => this.hear(place) }),
    );
    this.sources.replaceChildren(...this.buttons);
    this.change({ loop: null, from: Math.max(clip.focus - clip.window[0] - LEAD_IN, 0) });
    // The divider leaves the worst moment on the decoded side, and some of the original in view.
    this.wipe.share = within(this.playback.from / this.seconds - 0.02, clip.takes[0].spans.length ? 0 : 0.25, 0.5);
    this.hear(1);
  }

  /** @param {number} place Among the buttons. */
  hear(place) {
    const take = (this.take = this.clip.takes[place - 1] ?? this.take);
    let samples = place ? samplesOf(take.sound) : this.original;
    this.isDifference = place > this.clip.takes.length;
    if (this.isDifference) samples = differenceOf(samples, take.given ? samplesOf(take.given) : this.original);
    this.buttons.forEach((button, index) => (button.ariaPressed = String(index === place)));
    this.change({ samples });
    this.draw();
  }

  playOrPause() {
    if (this.playback.playing) this.playback.pause();
    else this.playback.play();
    this.follow();
  }

  loopAroundPlace() {
    const begin = within(this.playback.position, 0, Math.max(this.seconds - 1, 0));
    this.change({ loop: this.loops.checked ? [begin, Math.min(begin + 1, this.seconds)] : null });
  }

  /** @param {Parameters<Playback["change"]>[0]} changes */
  change(changes) {
    this.playback.change(changes);
    this.loops.checked = !!this.playback.loop;
    this.showLoop(this.playback.loop);
    this.follow();
  }

  /** @param {number[] | null} loop */
  showLoop(loop) {
    const [begin, end] = (loop ?? [-1, -1]).map((time) => (100 * time) / this.seconds);
    this.node.style.setProperty("--loop-left", `${begin}%`);
    this.node.style.setProperty("--loop-width", `${end - begin}%`);
  }

  follow() {
    const { position, playing } = this.playback;
    this.toggle.textContent = playing ? "Pause" : "Play";
    this.timeline.ariaValueNow = (this.clip.window[0] + position).toFixed(2);
    this.clock.textContent = `${this.timeline.ariaValueNow} s`;
    this.node.style.setProperty("--place", `${(100 * position) / this.seconds}%`);
    cancelAnimationFrame(this.frame);
    if (playing) this.frame = requestAnimationFrame(() => this.follow());
  }

  draw() {
    const { clip, take, wipe } = this;
    const [first, last] = clip.window;
    /** @param {number} time */
    const share = (time) => 100 * within((time - first) / this.seconds, 0, 1);
    const spans = take.spans.filter(({ begin, end }) => end > first && begin < last);
    const marks = () => [
      part("loop"),
      ...spans.map(({ begin, end }) => part("span", [], `left:${share(begin)}%;width:${share(end) - share(begin)}%`)),
      part("place"),
    ];
    const top = clip.original.rate / 2000;
    const pitches = ticks(0, 0.88 * top, 6).slice(1);
    [clip, take].forEach(({ picture }, side) => wipe.sides[side].replaceChildren(element("img", { src: pngAddress(picture), alt: "", draggable: false })));
    wipe.over.replaceChildren(part("over", [...marks(), ...pitches.map((at) => part("pitch", [`${at} kHz`], `bottom:${(100 * at) / top}%`))]));
    wipe.tags[0].textContent = "Original";
    wipe.tags[1].textContent = `${take.codec}: ${figuresOf(take)}`;
    const times = ticks(first, last - this.seconds / 20, 8).map((at) => part("time", [`${at} s`], `left:${share(at)}%`));
    const worst = part("worst", [], `left:${share(clip.focus)}%`);
    const { samples } = this.playback;
    const peak = peakOf(this.isDifference ? samples : this.original);
    wipe.track.replaceChildren(waveform(samples, peak), ...marks(), worst, ...times);
    if (this.isDifference) {
      const larger = peakOf(this.original) / peak;
      const scale = larger < 1e6 ? `drawn ${Number(larger.toPrecision(2))} times as large` : "which is nothing";
      wipe.track.append(part("heard", [`The error of ${take.codec}, ${scale}`]));
    }
    if (wipe.zoom) wipe.arrange();
    this.describe();
  }

  describe() {
    const { clip, take } = this;
    /** @param {string} textContent */
    const line = (textContent, className = "") => element("p", { textContent, className });
    const [first, last] = clip.window.map((time) => time.toFixed(1));
    const cut = this.seconds < clip.seconds - 0.1 ? `From ${first} to ${last} s of ${clip.seconds.toFixed(1)} s. ` : "";
    // The check has heard more than this clip. It may speak of something other than the bandwidth.
    const inAll = this.verdicts.get(take.codec);
    const own = inAll?.split(" ")[0] === take.bandwidth.split(" ")[0] ? [] : [take.bandwidth];
    const words = inAll ? [...own, own.length ? `Overall: ${inAll}` : inAll] : own;
    this.side.replaceChildren(
      line(`${cut}▲ marks the worst moment, at ${clip.focus.toFixed(2)}\u00a0s.`),
      ...take.spans.slice(0, 3).map(({ label, begin }) => line(`At ${begin.toFixed(2)} s: ${label}`, "damaged")),
      spectraPanel(take),
      ...words.map((one) => line(one, "player-bandwidth")),
      line(`Both spectrograms span ${clip.depth} dB, from black to the original's loudest. ${HELP}`, "player-help"),
    );
  }

  dispose() {
    this.playback.dispose();
    this.sizes.disconnect();
    cancelAnimationFrame(this.frame);
  }
}
