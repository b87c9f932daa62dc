#!/usr/bin/env node
const { existsSync } = require("node:fs");
const { join } = require("node:path");

const root = join(__dirname, "..");
// The build makes the bundle after all that it needs.
if (existsSync(join(root, "dist/cli/bundle.js"))) {
  require("./bundle").loadBundle().main(process.argv);
} else {
  console.error(
    "trals: error: this copy is not built, most likely because npm skipped its scripts.\n" +
      `Build it with: cd "${root}" && npm run prepare`,
  );
  process.exitCode = 1;
}
