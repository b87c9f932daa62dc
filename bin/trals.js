#!/usr/bin/env node
const { existsSync } = require("node:fs");
const { join } = require("node:path");

const root = join(__dirname, "..");
if (["kernels.wasm", "cli/main.js"].every((file) => existsSync(join(root, "dist", file)))) {
  require("../dist/cli/main.js").main(process.argv);
} else {
  console.error(
    "trals: error: this copy is not built, most likely because npm skipped its install scripts.\n" +
      `Build it with: cd "${root}" && npm install --include=dev --ignore-scripts && npm run build`,
  );
  process.exitCode = 1;
}
