import { Inspector } from "#engine/checking/report/inspector/inspector.js";
import { find } from "#viewer/element.js";

/** @import { Component } from "../common/internals/component.js" */

/** @param {Component<string>} component Its data is the JSON from `pictures_of`. */
export default function mountInspector({ parentElement, data }) {
  /** @type {HTMLElement & { pictures?: string | null, inspector?: Inspector }} */
  const root = find(parentElement, ".inspector");
  if (root.pictures !== data) {
    root.inspector?.dispose();
    root.pictures = data;
    root.inspector = new Inspector(root, JSON.parse(data));
  }
  return () => {
    root.inspector?.dispose();
    root.pictures = null;
  };
}
