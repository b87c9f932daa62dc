// Run by mpirun in a folder with cases.json. Makes each call of the library with `mpi`, and leaves what came of them.
const fs = require("node:fs");
const { decompose, measureError } = require("../..");
const { tuning } = require("../../dist/runtime/tuning");

const DEFAULTS = { ...tuning };

async function main() {
  const results = [];
  for (const { tensor, options, settings } of JSON.parse(fs.readFileSync("cases.json"))) {
    Object.assign(tuning, DEFAULTS, settings);
    const input = tensor.data ? { ...tensor, data: Float64Array.from(tensor.data) } : tensor;
    try {
      const { cores, report, process } = await decompose(input, { ...options, mpi: true });
      const measures = await measureError({ cores, report }, input, { mpi: true });
      results.push({ values: cores.flatMap(({ data }) => [...data]), report, measures, process });
    } catch ({ name, message }) {
      results.push({ name, message });
    }
  }
  fs.writeFileSync(`results-${results.find((result) => result.report).process}.json`, JSON.stringify(results));
}

main();
