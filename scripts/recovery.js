// Prints how many of 20 planted rings ALS recovers, from a Gaussian start, from the best of ten, and from the spectral start.

const { decompose, generate } = require("..");

const CASES = [
  [[4, 4, 4], 2],
  [[10, 10, 10], 2],
  [[10, 10, 10], 3],
  [[30, 30, 30], 3],
  [[8, 8, 8, 8], 3],
  [[6, 6, 6, 6, 6], 4],
  [
    [12, 14, 22],
    [2, 3, 4],
  ],
  [[25, 25, 25], 5],
  [[50, 50, 50], 5],
  [[36, 36, 36], 6],
];
const RINGS = 20;
const NOISE = 0.01;

/** Each column's noise, and its options. Without noise a ring is recovered at 1e-8, and with it at 1.1 times the noise. */
const COLUMNS = {
  "Gaussian, 100 sweeps": [0, { iterations: 100, tol: 1e-12 }],
  "The same, `--restarts 10`": [0, { iterations: 100, tol: 1e-12, restarts: 10 }],
  "Spectral, 20 sweeps": [0, { init: "spectral" }],
  "1% noise: Gaussian, 20 sweeps": [NOISE, {}],
  "1% noise: spectral, 20 sweeps": [NOISE, { init: "spectral" }],
};

async function recovered(shape, rank, noise, options) {
  let count = 0;
  for (let seed = 0; seed < RINGS; seed++) {
    const { report } = await decompose(await generate({ shape, rank, seed, noise }), { rank, seed, ...options });
    if (report.relativeError <= Math.max(1e-8, 1.1 * noise)) count++;
  }
  return count;
}

async function main() {
  const line = (cells) => console.log(`| ${cells.join(" | ")} |`);
  const headings = ["Shape", "Rank", ...Object.keys(COLUMNS)];
  [headings, headings.map(() => "---")].forEach(line);
  for (const [shape, rank] of CASES) {
    const counts = [];
    for (const [noise, options] of Object.values(COLUMNS)) counts.push(await recovered(shape, rank, noise, options));
    line([shape.join(" × "), rank, ...counts]);
  }
}

main();
