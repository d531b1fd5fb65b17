// What a stage is given. scene.py explains the parts of a scene.

/** A trace or a layout, in Plotly's own terms. */
export type Json = Record<string, any>;

/** The page's `font` and `mode`, and the colours that a scene names as `$ink` and so on. */
export type Theme = Record<string, string>;

export interface Chart {
  data: Json[];
  layout: Json;
  label: string;
  width: number;
}

export interface Reading {
  label: string;
  values: [text: string, colour: string][];
  help: string;
  number: number | null;
}

export interface Frame {
  value: number;
  charts: Chart[];
  readings: Reading[];
}

export interface Scene {
  subject: string;
  charts: Chart[];
  frames: Frame[];
  slider: { label: string; help: string; limits: [number, number] | null } | null;
  reserved: number;
  height: number | null;
  replay: { title: string; at: number; frames: Frame[] } | null;
}

export interface Cue {
  /** The name of its stage. */
  for: string;
  /** Of the scene that it belongs to. */
  version: string;
  value: number;
  /** Of the replay, if that is rewound. */
  step: number | null;
  /** The series that clicks on a legend have shown or hidden, joined by "|". */
  series: string;
  /** The stamp of the last move that the server has heard of. */
  heard: number;
  /** The JSON of a frame that is still changing. */
  live: string | null;
}

export interface StageData {
  name: string;
  version: string;
  /** As JSON. */
  scene: string;
  /** Where the server has Plotly. A plain web page loads it by itself. */
  plotly?: string;
  /** Whether there is no engine behind the page. */
  isFixed?: boolean;
}

/** What the stage asks of each kind of chart. */
export interface Plot {
  node: HTMLElement;
  /** `frames` holds this chart's part of each frame. Zoom lasts as long as the subject does. */
  load(base: Chart, frames: Chart[], subject: string, theme: Theme): void;
  replaceFrame(index: number, frame: Chart): void;
  measure(): void;
  /** Returns false if a copy stands in, so that the live chart has still to follow. */
  show(index: number, mayStandIn: boolean): boolean;
  /** `flipped` names the series that clicks on a legend have shown or hidden. */
  flip?(flipped: string[]): void;
  lacksCopy(index: number): boolean;
  drawCopy?(index: number): Promise<void>;
  dispose(): void;
}
