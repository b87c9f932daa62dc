// The core without Node.
const fs = require("node:fs");
const path = require("node:path");
const esbuild = require("esbuild");
const { compress, decompose } = require("../..");
const { installHost, nodeHost } = require("../support/seams/runtime");
const { ROOT } = require("../support/cli");
const { tuned } = require("../support/runtime");
const { smooth } = require("../support/smooth");

const CORE = path.join(ROOT, "src/core");

async function bundleForBrowser(entry) {
  const options = { bundle: true, platform: "browser", write: false, logLevel: "silent" };
  return (await esbuild.build({ entryPoints: [path.join(CORE, entry)], ...options })).outputFiles[0].text;
}

test.each(["fit/fit.ts", "compress/compress.ts"])("%s bundles for a browser", async (entry) => {
  expect(await bundleForBrowser(entry)).not.toMatch(/\b(Buffer\.|process\.\w|__filename|__dirname|__require)/);
});

test("the list of jobs has every job, each under a name of its own", async () => {
  const namesIn = (text) => [...text.matchAll(/define(?:Box)?Job(?:<.*>)?\(\s*"(\w+)"/g)].map(([, name]) => name);
  const sources = fs.readdirSync(CORE, { recursive: true }).filter((file) => file.endsWith(".ts"));
  const defined = sources.flatMap((file) => namesIn(fs.readFileSync(path.join(CORE, file), "utf8")));
  expect(defined).toContain("contractStrip");
  expect([...new Set(namesIn(await bundleForBrowser("jobs.ts")))].sort()).toEqual(defined.sort());
});

describe("a host with no threads, files or MPI", () => {
  const bare = { ...nodeHost, threads: undefined, files: undefined, group: undefined, onJob: undefined };
  const fit = (settings) => tuned(settings, () => decompose(smooth(), { rank: 3, iterations: 3, threads: 2 }));
  afterEach(() => installHost(nodeHost));

  test("gives the same results", async () => {
    const results = async () => [
      (await fit({ slabEntries: 4096, millisecondsBeforeWorkers: 0 })).cores,
      (await compress(smooth(), { maxError: 0.1 })).data,
    ];
    installHost(bare);
    const found = await results();
    installHost(nodeHost);
    expect(found).toEqual(await results());
  });

  test("refuses a tensor that would need a file", async () => {
    installHost(bare);
    await expect(fit({ residentBytes: 0 })).rejects.toMatchObject({ code: "OUT_OF_MEMORY" });
  });
});
