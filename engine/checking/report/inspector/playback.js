// Plays one of several sounds of the same length, and keeps its place when they are exchanged.

/** @import { Sound } from "./types.js" */
/** @typedef {{ rate: number, channels: Float32Array<ArrayBuffer>[] }} Samples */

const FADE = 0.002; // seconds, so that a switch adds no click of its own

/**
 * @param {Sound} sound
 * @returns {Samples}
 */
export function samplesOf({ rate, channels, values }) {
  const text = atob(values);
  const all = new Float32Array(new Uint8Array(text.length).map((_, i) => text.charCodeAt(i)).buffer);
  const length = all.length / channels;
  return { rate, channels: Array.from({ length: channels }, (_, i) => all.subarray(i * length, (i + 1) * length)) };
}

/**
 * @param {Samples} decoded
 * @param {Samples} given
 * @returns {Samples}
 */
export const differenceOf = ({ rate, channels }, given) => ({
  rate,
  channels: channels.map((channel, c) => channel.map((value, i) => value - given.channels[c][i])),
});

export class Playback {
  /** @type {AudioContext | undefined} Made at the first press of Play. */
  context;
  /** @type {{ source: AudioBufferSourceNode, volume: GainNode, began: number } | null} */
  playing = null;
  /** @type {Samples} */
  samples;
  /** @type {number[] | null} In seconds, as is every time here. */
  loop = null;
  from = 0;

  /** @param {() => void} onEnd */
  constructor(onEnd) {
    this.onEnd = onEnd;
  }

  get position() {
    const { playing, loop } = this;
    if (!playing) return this.from;
    const at = this.from + playing.source.context.currentTime - playing.began;
    return loop ? loop[0] + ((at - loop[0]) % (loop[1] - loop[0])) : at;
  }

  play() {
    const context = (this.context ??= new AudioContext());
    const { samples, loop } = this;
    const { rate, channels } = samples;
    const buffer = context.createBuffer(channels.length, channels[0].length, rate);
    channels.forEach((channel, index) => buffer.copyToChannel(channel, index));
    const [first, last] = loop ?? [0, buffer.duration];
    if (this.from < first || this.from >= last) this.from = first;
    const source = new AudioBufferSourceNode(context, { buffer, loop: !!loop, loopStart: first, loopEnd: last });
    const volume = new GainNode(context, { gain: 0 });
    volume.gain.setTargetAtTime(1, context.currentTime, FADE);
    source.connect(volume).connect(context.destination);
    source.onended = () => {
      if (this.playing?.source !== source) return;
      [this.playing, this.from] = [null, 0];
      this.onEnd();
    };
    source.start(0, this.from);
    this.playing = { source, volume, began: context.currentTime };
  }

  pause() {
    if (!this.playing) return;
    const { source, volume } = this.playing;
    this.from = this.position;
    this.playing = null;
    volume.gain.setTargetAtTime(0, source.context.currentTime, FADE);
    source.stop(source.context.currentTime + 10 * FADE);
  }

  /**
   * It goes on playing only if it was.
   * @param {{ samples?: Samples, loop?: number[] | null, from?: number }} changes
   */
  change(changes) {
    const wasPlaying = !!this.playing;
    this.pause();
    Object.assign(this, changes);
    if (wasPlaying) this.play();
  }

  dispose() {
    this.pause();
    this.context?.close();
    this.context = undefined;
  }
}
