#!/usr/bin/env node
const { existsSync } = require("node:fs");
const { join } = require("node:path");

const root = join(__dirname, "..");
// One bundle loads faster than its modules would. The build makes it last, so it shows that the rest is there.
if (existsSync(join(root, "dist/cli/bundle.js"))) {
  require("../dist/cli/bundle.js").main(process.argv);
} else {
  console.error(
    "trals: error: this copy is not built, most likely because npm skipped its scripts.\n" +
      `Build it with: cd "${root}" && npm run prepare`,
  );
  process.exitCode = 1;
}
