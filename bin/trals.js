#!/usr/bin/env node
const { existsSync } = require("node:fs");
const { join } = require("node:path");

// The command line is bundled, since loading its modules one by one would take a third of a small job's time.
// The build makes that bundle last.
const root = join(__dirname, "..");
if (existsSync(join(root, "dist/cli/bundle.js"))) {
  require("../dist/cli/bundle.js").main(process.argv);
} else {
  console.error(
    "trals: error: this copy is not built, most likely because npm skipped its scripts.\n" +
      `Build it with: cd "${root}" && npm run prepare`,
  );
  process.exitCode = 1;
}
