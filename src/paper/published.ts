// The real-data results of Yu and Li, section 4.3, in MATLAB on a 10-core Xeon W-2255.

// `seconds` lists als, ne, qr and qrne.
// prettier-ignore
export const PUBLISHED = [
  { dataset: "DC Mall",    shape: [1280, 307, 191],         rank: 3,  error: 0.331, seconds: [54.6, 5.63, 2.76, 2.76] },
  { dataset: "Park Bench", shape: [1080, 1920, 364],        rank: 3,  error: 0.183, seconds: [519, 47.9, 33.3, 33.3] },
  { dataset: "Tabby Cat",  shape: [720, 1280, 286],         rank: 3,  error: 0.189, seconds: [189, 19.8, 12.2, 12.1] },
  { dataset: "DC Mall",    shape: [1280, 307, 191],         rank: 10, error: 0.159, seconds: [435, 10.8, 8.54, 8.05] },
  { dataset: "Park Bench", shape: [1080, 1920, 364],        rank: 10, error: 0.0726, seconds: [4114, 75.8, 64.1, 63.2] },
  { dataset: "Tabby Cat",  shape: [720, 1280, 286],         rank: 10, error: 0.134, seconds: [1475, 31.3, 25.7, 25.4] },
  { dataset: "DC Mall",    shape: [32, 40, 18, 17, 10, 19], rank: 3,  error: 0.384, seconds: [115, 22.2, 13.3, 12.9] },
  { dataset: "Park Bench", shape: [24, 45, 32, 60, 28, 13], rank: 3,  error: 0.214, seconds: [915, 189, 107, 107] },
  { dataset: "Tabby Cat",  shape: [16, 45, 32, 40, 13, 22], rank: 3,  error: 0.197, seconds: [351, 74.3, 53.7, 53.4] },
];
