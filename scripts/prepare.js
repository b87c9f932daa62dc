// npm's `prepare`: builds dist/. npm also runs it where it has not installed the tools, as for `npm install -g` and
// for --omit=dev. They are then installed for the build, and removed after it.
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");

const ROOT = path.dirname(__dirname);
const MODULES = path.join(ROOT, "node_modules");
const BUILD_TOOLS = ["assemblyscript", "echarts", "esbuild", "typescript"];

/** What the npm that runs this script was asked to do, which it passes on in the environment. */
const OUTER_SETTINGS =
  /^npm_config_(global|location|omit|include|production|only|dry_run|json|allow_scripts|install_links|force)$/i;

/** Its output goes to stderr, since `npm pack` has a use for stdout. */
function npm(line) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OUTER_SETTINGS.test(name)));
  const { status } = spawnSync(`npm ${line}`, { cwd: ROOT, env, shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function build() {
  const quietly = "--ignore-scripts --no-save --no-audit --no-fund";
  const hasTools = BUILD_TOOLS.every((name) => fs.existsSync(path.join(MODULES, name)));
  if (!hasTools) npm(`install --include=dev ${quietly}`);
  npm("run --silent build");
  if (!hasTools) npm(`prune --omit=dev ${quietly}`);
}

/**
 * Before version 12, `npm install -g` of a git URL prepares its temporary clone with a second, global npm. That one puts
 * a link to the clone in place of the folder that the first is still filling. Returns the link, if this has happened.
 */
function findStrayLink() {
  const { _PACOTE_NO_PREPARE_: clones, npm_config_global_prefix: prefix } = process.env;
  if (!clones || !prefix) return undefined;
  const link = path.join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", "trals");
  return fs.existsSync(link) && fs.realpathSync(link) === ROOT ? link : undefined;
}

const installed = findStrayLink();
if (installed) {
  fs.unlinkSync(installed);
  fs.mkdirSync(installed, { recursive: true });
  fs.rmSync(MODULES, { recursive: true, force: true, maxRetries: 5 }); // Parts of packages came through the link.
}
// npm prepares its temporary clone of a git URL twice. A second build would install over what the first has pruned.
const isBuiltClone = /^git-clone/.test(path.basename(ROOT)) && fs.existsSync(path.join(ROOT, "dist/cli/bundle.js"));
if (!isBuiltClone) build();
if (installed) {
  const modules = path.join(installed, "node_modules");
  fs.rmSync(modules, { recursive: true, force: true });
  fs.cpSync(MODULES, modules, { recursive: true, verbatimSymlinks: true });
}
