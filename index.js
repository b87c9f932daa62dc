// The library's entry point. It explains the two ways in which the built src/index.ts can fail to load.

// Node reads an ES module's names from the source. Without these, an unbuilt copy would fail on them before it can explain.
/* eslint-disable no-undef, no-constant-binary-expression */
0 &&
  (module.exports = {
    add,
    compress,
    convert,
    decompose,
    decompress,
    generate,
    innerProduct,
    measureError,
    norm,
    readRing,
    reconstruct,
    relativeError,
    round,
    writeRing,
    TralsError,
    UsageError,
  });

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
