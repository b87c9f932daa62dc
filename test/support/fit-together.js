// Run by mpirun in a folder with cases.json. Makes each call of the library with `mpi`, and leaves what came of them.
const fs = require("node:fs");
const { decompose, measureError } = require("../..");
const { launch } = require("../../dist/host/mpi/launcher");
const { tuning } = require("../../dist/runtime/tuning");

const DEFAULTS = { ...tuning };

async function main() {
  const results = [];
  for (const { tensor, options, settings, tensorOfSecond } of JSON.parse(fs.readFileSync("cases.json"))) {
    Object.assign(tuning, DEFAULTS, settings);
    const own = (launch().index === 1 && tensorOfSecond) || tensor;
    const input = own.data ? { ...own, data: Float64Array.from(own.data) } : own;
    const { missing, known } = options;
    try {
      const { cores, report, process } = await decompose(input, { ...options, mpi: true });
      const measures = await measureError({ cores, report }, input, { missing, known, mpi: true });
      results.push({ values: cores.flatMap(({ data }) => [...data]), report, measures, process });
    } catch ({ name, message, code }) {
      results.push({ name, message, code });
    }
  }
  fs.writeFileSync(`results-${results.find((result) => result.report).process}.json`, JSON.stringify(results));
}

main();
