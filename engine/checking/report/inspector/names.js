// Names for a narrow menu.

/**
 * Without the beginning that they all share, up to a space or a slash.
 * @param {string[]} names
 */
export function toldApart(names) {
  return names.map((name) => {
    const shared = names.filter((other) => other !== name && other.split(" ")[0] === name.split(" ")[0]);
    const cuts = [...name.matchAll(/[ /\\](?!\()/g)].map(({ index }) => index + 1);
    const cut = cuts.findLast((at) => shared.length && shared.every((other) => other.startsWith(name.slice(0, at))));
    return name.slice(cut ?? 0);
  });
}
