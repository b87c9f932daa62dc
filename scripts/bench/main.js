// npm run bench -- [--data DIR]... [--node PATH]... [--repeats K] [--baseline BIN] [SECTION]...
// Prints Markdown tables. Real tensors are looked for in the --data folders; synthetic ones are made for the run.

const { existsSync, mkdtempSync, readFileSync, rmSync } = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { parseArgs } = require("node:util");
const { availableThreads } = require("../../dist/host/node/machine");
const { canImport, nodeAt, PYTHON, run, trals } = require("./measure");
const SECTIONS = require("./sections");

const OPTIONS = {
  data: { type: "string", multiple: true, default: [] },
  node: { type: "string", multiple: true, default: [process.execPath] },
  baseline: { type: "string" },
  repeats: { type: "string", default: "1" },
};

/**
 * A name such as 40x50x60-rank5-int16 is a planted ring, with 1% noise unless it ends in -exact. Its rank is by default 10,
 * or 5 above order 4. Any other name is a real tensor's.
 */
const PLANTED = /^(\d+(?:x\d+)+)(?:-rank(\d+))?(?:-([a-z]+\d+))?(-exact)?(-fortran)?$/;

const TO_FORTRAN = "import sys, numpy as np; np.save(sys.argv[1], np.asfortranarray(np.load(sys.argv[1])))";

function finder(folders, scratch) {
  return (name) => {
    const found = [...folders, scratch].map((folder) => path.join(folder, `${name}.npy`)).find(existsSync);
    const [, sizes, rank, dtype = "float64", isExact, isFortran] = PLANTED.exec(name) ?? [];
    if (!found && !sizes) console.error(`Skipped: no ${name}.npy in a --data folder.`);
    if (found || !sizes) return found;
    const [shape, out] = [sizes.split("x"), path.join(scratch, `${name}.npy`)];
    const ring = ["--shape", shape, "--rank", rank ?? (shape.length > 4 ? 5 : 10)];
    trals(["generate", ...ring, "--noise", isExact ? 0 : 0.01, "--dtype", dtype, "--out", out]);
    if (isFortran) run(PYTHON, ["-c", TO_FORTRAN, out]);
    return out;
  };
}

/** Virtual machines often hide the model's name, but not its family and number. */
function cpuName() {
  const info = existsSync("/proc/cpuinfo") ? readFileSync("/proc/cpuinfo", "utf8") : "";
  const [, family, model] = /^cpu family\s*: (\d+)\nmodel\s*: (\d+)/m.exec(info) ?? [];
  return `${os.cpus()[0].model}${family ? ` (family ${family}, model ${model})` : ""}`;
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

  const nodes = values.node.map(nodeAt);
  const scratch = mkdtempSync(path.join(os.tmpdir(), "trals-bench-"));
  const setting = {
    find: finder(values.data, scratch),
    nodes,
    repeats: Number(values.repeats),
    baseline: values.baseline,
    scratch,
    threads: availableThreads(),
  };
  console.log(`Node ${nodes.map(({ version }) => version).join(", ")} on ${setting.threads} cores of ${cpuName()}`);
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
