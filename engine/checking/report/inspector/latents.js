// A model's latent channels, the costliest first, each as a row of maps.

import { element } from "#viewer/element.js";
import { pngAddress } from "./version.js";

/** @import { Channel, Latents } from "./types.js" */

const FIRST_CHANNELS = 4;

/**
 * @param {string} title
 * @param {string} picture
 */
function mapOf(title, picture) {
  const image = element("img", { src: pngAddress(picture), alt: title, loading: "lazy" });
  return element("figure", {}, [image, element("figcaption", {}, [title])]);
}

/**
 * @param {Channel} channel
 * @param {string} quantity
 */
function channelRow({ index, share, maps }, quantity) {
  const heading = element("div", {}, [
    element("b", {}, [`Channel ${index}`]),
    element("p", {}, [`${(100 * share).toFixed(1)}% of the ${quantity}`]),
  ]);
  return element("div", { className: "inspector-channel" }, [heading, ...maps.map((map) => mapOf(map.title, map.picture))]);
}

/**
 * @param {Latents} latents
 * @param {boolean} isOpen
 */
export function latentsView({ codec, name, picture, count, channels, ranked_by }, isOpen) {
  const rows = channels.map((channel) => channelRow(channel, ranked_by));
  const rest = rows.splice(FIRST_CHANNELS);
  const input = element("div", { className: "inspector-channel" }, [
    element("div", {}, [element("b", {}, ["Input"])]),
    mapOf(`from ${name}`, picture),
  ]);
  const more = element("details", { hidden: !rest.length }, [element("summary", {}, [`The next ${rest.length} channels`]), ...rest]);
  const title = element("summary", {}, [element("b", {}, [`The ${count} latent channels of ${codec}, ranked by ${ranked_by}`])]);
  return element("details", { className: "inspector-latents", open: isOpen }, [title, input, ...rows, more]);
}
