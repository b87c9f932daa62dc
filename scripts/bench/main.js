// npm run bench -- [--data DIR]... [--repeats K] [SECTION]...
// Prints Markdown tables. Real tensors are looked for in the --data folders; synthetic ones are made for the run.

const { existsSync, mkdtempSync, rmSync } = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { parseArgs } = require("node:util");
const { availableThreads } = require("../../dist/runtime/machine");
const { canImport, trals } = require("./measure");
const SECTIONS = require("./sections");

const OPTIONS = { data: { type: "string", multiple: true, default: [] }, repeats: { type: "string", default: "1" } };

/** A name such as 40x50x60-int16 is a planted ring with 1% noise; any other is a real tensor's. */
function finder(folders, scratch) {
  return (name) => {
    const found = [...folders, scratch].map((folder) => path.join(folder, `${name}.npy`)).find(existsSync);
    const [, sizes, dtype = "float64"] = /^(\d+(?:x\d+)+)(?:-(\w+))?$/.exec(name) ?? [];
    if (!found && !sizes) console.error(`Skipped: no ${name}.npy in a --data folder.`);
    if (found || !sizes) return found;
    const [shape, out] = [sizes.split("x"), path.join(scratch, `${name}.npy`)];
    trals([
      "generate",
      "--shape",
      shape,
      "--rank",
      shape.length > 4 ? 5 : 10,
      "--noise",
      0.01,
      "--dtype",
      dtype,
      "--out",
      out,
    ]);
    return out;
  };
}

async function printTable(rows) {
  const line = (cells) => console.log(`| ${cells.join(" | ")} |`);
  let isFirst = true;
  for await (const row of rows) {
    if (isFirst) [Object.keys(row), Object.keys(row).map(() => "---")].forEach(line);
    line(Object.values(row));
    isFirst = false;
  }
}

async function main() {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const names = positionals.length > 0 ? positionals : Object.keys(SECTIONS);
  if (!names.every((name) => name in SECTIONS))
    throw new Error(`The sections are: ${Object.keys(SECTIONS).join(", ")}.`);
  if (!canImport("numpy, scipy"))
    throw new Error("The reference needs Python with NumPy and SciPy. Install them, or set PYTHON.");

  const scratch = mkdtempSync(path.join(os.tmpdir(), "trals-bench-"));
  const setting = { find: finder(values.data, scratch), repeats: Number(values.repeats), threads: availableThreads() };
  console.log(`Node ${process.versions.node} on ${setting.threads} cores of ${os.cpus()[0].model}`);
  try {
    for (const name of names) {
      console.log(`\n## ${name}\n`);
      await printTable(SECTIONS[name](setting));
    }
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
