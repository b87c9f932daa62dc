// The section on small tensors, where a call costs more in JavaScript than in the kernels.
// Run as `node small.js TENSOR.npy RANK`, it prints the median milliseconds of `decompose` in a warm process.

const { canImport, median, python, run, timeDecompose } = require("./measure");

const CASES = [
  ["16x16x16-rank3", 3],
  ["40x40x40-rank5", 5],
];

/** As in small.py: how long the calls go on before they count, and then while they do. */
const SECONDS = 2;

async function warmMilliseconds(file, rank) {
  const { convert, decompose } = require("../..");
  const { data, shape } = await convert(file);
  async function timings() {
    const milliseconds = [];
    for (const end = performance.now() + 1000 * SECONDS; performance.now() < end;) {
      const began = performance.now();
      await decompose({ data, shape }, { rank });
      milliseconds.push(performance.now() - began);
    }
    return milliseconds;
  }
  await timings();
  return median(await timings());
}

/** Twenty sweeps, against TensorLy's `tensor_ring_als` with `ls_solve="normal_eq"`. */
function* small({ find, nodes, repeats }) {
  if (!canImport("tensorly")) return console.error("Skipped: Python cannot import TensorLy.");
  const medianOf = (measure) => median(Array.from({ length: repeats }, measure));
  for (const [name, rank] of CASES) {
    const file = find(name);
    const tensorly = medianOf(() => python("small.py", file, rank).milliseconds);
    for (const node of nodes) {
      const ours = medianOf(() => Number(run(node.file, [__filename, file, rank]).stdout));
      yield {
        Case: `${name}, rank ${rank}`,
        Node: node.version,
        "Warm, ms": ours.toFixed(1),
        "TensorLy, ms": tensorly.toFixed(1),
        "Against TensorLy": `${(tensorly / ours).toFixed(2)} ×`,
        "Whole command, s": timeDecompose(file, ["--rank", rank], repeats, node).seconds.toFixed(2),
      };
    }
  }
}

if (require.main === module)
  warmMilliseconds(process.argv[2], Number(process.argv[3])).then((ms) => console.log(String(ms)));

module.exports = { small };
