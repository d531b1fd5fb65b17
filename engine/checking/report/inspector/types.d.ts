// What `pictures_of` gives the inspector. report/model.py explains each part. Pictures are base64 PNG.

export interface Mark {
  label: string;
  left: number;
  top: number;
  width: number;
  height: number;
}

export interface Decoding {
  codec: string;
  picture: string;
  bpp: number | null;
  psnr: number | null;
  marks: Mark[];
  bits: { cell: number; left: number; top: number; columns: number; values: string } | null;
  spectrum: string;
  border: number[];
}

export interface Inspected {
  name: string;
  size: number[];
  window: number[];
  focus: number[];
  original: string;
  thumbnail: string;
  decodings: Decoding[];
  sides: number[];
  tile: number[] | null;
}

export interface Channel {
  index: number;
  share: number;
  maps: { title: string; picture: string }[];
}

export interface Latents {
  codec: string;
  name: string;
  picture: string;
  count: number;
  channels: Channel[];
  ranked_by: string;
}

export interface Sound {
  rate: number;
  channels: number;
  values: string;
}

export interface Take {
  codec: string;
  sound: Sound;
  given: Sound | null;
  picture: string;
  kbits: number | null;
  mel_distance: number;
  spans: { label: string; begin: number; end: number }[];
  spectra: number[][];
  bandwidth: string;
}

export interface Heard {
  name: string;
  seconds: number;
  window: number[];
  focus: number;
  original: Sound;
  picture: string;
  depth: number;
  takes: Take[];
}

export interface Pictures {
  recordings: Heard[];
  spectra: Record<string, string>;
  images: Inspected[];
  latents: Latents[];
}
