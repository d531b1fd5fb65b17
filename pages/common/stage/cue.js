// What the server has to say to a stage besides its scene: what the URL has selected, the last move
// that it has heard of, and any frame that is still changing.

export default function ({ data }) {
  const cues = (window.ratescopeCues ??= new Map());
  cues.set(data.for, data);
  dispatchEvent(new Event("ratescope-cue"));
  return () => cues.get(data.for) === data && cues.delete(data.for);
}
