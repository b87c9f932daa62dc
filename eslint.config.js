const js = require("@eslint/js");
const { defineConfig } = require("eslint/config");
const globals = require("globals");
const ts = require("typescript-eslint");

const inCore = (folder) => `core/${folder}`;

/** The folders of src/, top layer first. Each imports only from those after it. */
const LAYERS = [
  "cli",
  "paper",
  "api",
  "host",
  ...["rings", "formats", "archives", "files"].map((folder) => `io/${folder}`),
  "core/jobs",
  ...["compress", "fit", "completion", "search", "reducers", "solvers", "starts", "sweeps", "objective"].map(inCore),
  ...["ring", "contraction", "linalg", "codec"].map(inCore),
  "runtime",
  "base",
];

/** The core and what lies below it run wherever JavaScript does. */
const isPortable = (layer) => LAYERS.indexOf(layer) >= LAYERS.indexOf("core/jobs");

const importsPointDown = LAYERS.slice(1).map((layer, above) => {
  const names = LAYERS.slice(0, above + 1).map((each) => each.replace(/^(\w+\/)/, "($1)?"));
  const upward = new RegExp(`^(\\.\\./)+(${names.join("|")})/`);
  const lazily = { selector: `ImportExpression[source.value=${upward}]`, message: "Imports point down the layers." };
  const outside = { regex: "^[^.]", message: "Ask the host for what Node or a package has." };
  const nodeOnly = Object.keys(globals.node).filter((name) => !(name in globals["shared-node-browser"]));
  return {
    files: [`src/${layer}/**`, `src/${layer}.ts`],
    rules: {
      "no-restricted-imports": [
        "error",
        { patterns: [{ regex: upward.source }, ...(isPortable(layer) ? [outside] : [])] },
      ],
      "no-restricted-syntax": ["error", lazily],
      "no-restricted-globals": ["error", ...(isPortable(layer) ? nodeOnly : [])],
    },
  };
});

module.exports = defineConfig(
  { ignores: ["dist"] },
  js.configs.recommended,
  { files: ["**/*.js"], languageOptions: { sourceType: "commonjs", globals: globals.node } },
  { files: ["test/**"], languageOptions: { globals: globals.jest } },
  {
    files: ["src/**/*.ts"],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": [
        "error",
        { ignoreUsingDeclarations: true, argsIgnorePattern: "^_", ignoreRestSiblings: true },
      ],
    },
  },
  { files: ["assembly/**/*.ts"], extends: [ts.configs.recommended] },
  importsPointDown,
);
