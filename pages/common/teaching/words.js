import { find } from "#viewer/element.js";

/** @import { Component } from "../internals/component.js" */

/** @param {Component<{ html: string }>} component Python has escaped the author's text. */
export default function mountWords({ parentElement, data }) {
  find(parentElement, "div").innerHTML = data.html;
}
