// Builds dist/ from nothing. Run it with `npm run build`, which puts the compilers on the PATH.
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const { buildSync } = require("esbuild");

const FOR_NODE = { bundle: true, platform: "node", target: "node20", lineLimit: 200, logLevel: "warning" };

/** What src/paper/plot/ draws with. ECharts silently leaves out a chart or a component that is not listed here. */
const ECHARTS_PARTS = `
  import { BoxplotChart, LineChart } from "echarts/charts";
  import { GridComponent, LegendPlainComponent, TitleComponent } from "echarts/components";
  import { init, use } from "echarts/core";
  import { SVGRenderer } from "echarts/renderers";
  use([BoxplotChart, LineChart, GridComponent, LegendPlainComponent, TitleComponent, SVGRenderer]);
  export { init };
`;
const ECHARTS_NOTICES = [
  "echarts/NOTICE",
  "echarts/LICENSE",
  "echarts/licenses/LICENSE-d3",
  "zrender/LICENSE",
  "tslib/LICENSE.txt",
];

function run(line) {
  const { status } = spawnSync(line, { shell: true, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

/** Makes the module `#echarts`, a hundredth of the size of the package. */
function bundleEcharts() {
  buildSync({
    ...FOR_NODE,
    stdin: { contents: ECHARTS_PARTS, resolveDir: "." },
    define: { "process.env.NODE_ENV": '"production"' },
    minify: true,
    banner: { js: "// Parts of Apache ECharts, ZRender and tslib, minified. Their licences are in LICENSES.txt." },
    outfile: "dist/echarts/index.js",
  });
  const notices = ECHARTS_NOTICES.map((file) => `==== ${file}\n\n${fs.readFileSync(`node_modules/${file}`, "utf8")}`);
  fs.writeFileSync("dist/echarts/LICENSES.txt", notices.join("\n\n"));
}

/** Keeps the names in index.js equal to those that src/index.ts exports. */
function listExports() {
  const names = Object.keys(require("../dist/index.js")).sort().join(", ");
  const before = fs.readFileSync("index.js", "utf8");
  const after = before.replace(/module\.exports = \{.*\}/, `module.exports = { ${names} }`);
  if (after !== before) fs.writeFileSync("index.js", after);
}

/** One file starts sooner than many modules. */
function bundle(entry, outfile) {
  buildSync({
    ...FOR_NODE,
    entryPoints: [entry],
    packages: "external",
    external: ["#echarts"],
    supported: { "dynamic-import": false },
    minifyWhitespace: true,
    minifySyntax: true,
    outfile,
  });
}

fs.rmSync("dist", { recursive: true, force: true });
run("asc --target portable && asc --target fused && tsc");
bundleEcharts();
listExports();
bundle("src/host/node/worker.ts", "dist/host/node/worker.js");
// Last, because bin/trals.js takes it as the sign of a whole build.
bundle("src/cli/main.ts", "dist/cli/bundle.js");
