const { readdirSync, readFileSync } = require("node:fs");
const { dirname, join } = require("node:path");
const { preProcessFile } = require("typescript");

const SOURCE = join(__dirname, "../src");

/** The modules of src/ that one names, whether for values or for types, and at once or on first use. */
function importsOf(file) {
  const { importedFiles } = preProcessFile(readFileSync(join(SOURCE, file), "utf8"), true, true);
  return importedFiles
    .filter(({ fileName }) => fileName[0] === ".")
    .map(({ fileName }) => join(dirname(file), `${fileName}.ts`));
}

/** One circle for each import that leads back to a module whose own imports are still being followed. */
function circlesIn(graph) {
  const circles = [];
  const finished = new Set();
  function follow(file, path) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" → "));
    else if (!finished.has(file)) {
      for (const next of new Set(graph.get(file))) follow(next, [...path, file]);
      finished.add(file);
    }
  }
  for (const file of graph.keys()) follow(file, []);
  return circles;
}

test("a circle is found, and two ways to one module are not taken for one", () => {
  const graph = new Map(Object.entries({ a: ["b", "c"], b: ["d"], c: ["d", "a"], d: [] }));
  expect(circlesIn(graph)).toEqual(["a → c → a"]);
});

test("src/ has no import circle, even of types", () => {
  const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.endsWith(".ts"));
  const graph = new Map(files.map((file) => [file, importsOf(file)]));
  expect(graph.get("index.ts").length).toBeGreaterThan(0);
  expect(circlesIn(graph)).toEqual([]);
});
