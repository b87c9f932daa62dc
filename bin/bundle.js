// The command line is one bundle, with V8's bytecode for it beside it. Loading its modules one by one, or even parsing
// the bundle, would take a large part of a small job's time.

const { existsSync, readFileSync } = require("node:fs");
const { createRequire } = require("node:module");
const { dirname, join } = require("node:path");
const { Script } = require("node:vm");

const BUNDLE = join(__dirname, "../dist/cli/bundle.js");
const BYTECODE = `${BUNDLE}.cache`;

/** V8 passes over bytecode from another version of it, or from other flags. */
function loadBundle() {
  const source = `(function (module, exports, require, __filename, __dirname) {${readFileSync(BUNDLE, "utf8")}\n})`;
  const script = new Script(source, {
    filename: BUNDLE,
    cachedData: existsSync(BYTECODE) ? readFileSync(BYTECODE) : undefined,
  });
  const loaded = { exports: {} };
  script.runInThisContext()(loaded, loaded.exports, createRequire(BUNDLE), BUNDLE, dirname(BUNDLE));
  return { main: loaded.exports.main, script };
}

module.exports = { BYTECODE, loadBundle };
