// The library's entry point. It explains the two ways in which the built src/index.ts can fail to load.

// Node looks for an imported name before it runs this file, so an unbuilt copy needs them too. The build writes the list.
/* eslint-disable no-undef, no-constant-binary-expression */
// prettier-ignore
0 && (module.exports = { TralsError, UsageError, add, compress, convert, decompose, decompress, generate, innerProduct, measureError, norm, readRing, reconstruct, relativeError, round, writeRing });

try {
  module.exports = require("./dist/index.js");
} catch (error) {
  // A bundle that is an ES module has no __filename, and can require nothing of Node's.
  if (typeof __filename !== "string") require("./dist/io/files/bundling.js").checkNotBundled();
  if (!error.message.startsWith("Cannot find module './dist/index.js'")) throw error;
  const remedy = `Build it with: cd "${__dirname}" && npm run prepare`;
  throw new Error(`This copy of trals is not built, most likely because npm skipped its scripts. ${remedy}`, {
    cause: error,
  });
}
