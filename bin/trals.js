#!/usr/bin/env node
const { existsSync } = require("node:fs");
const { join } = require("node:path");

// The command line is bundled, since loading its modules one by one would take a third of a small job's time.
const root = join(__dirname, "..");
if (["kernels.wasm", "cli/bundle.js"].every((file) => existsSync(join(root, "dist", file)))) {
  require("../dist/cli/bundle.js").main(process.argv);
} else {
  console.error(
    "trals: error: this copy is not built, most likely because npm skipped its install scripts.\n" +
      `Build it with: cd "${root}" && npm install --include=dev --ignore-scripts && npm run build`,
  );
  process.exitCode = 1;
}
