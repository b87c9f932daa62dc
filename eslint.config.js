const js = require("@eslint/js");
const { defineConfig } = require("eslint/config");
const globals = require("globals");
const ts = require("typescript-eslint");

/** The folders of src/, top layer first. Each imports only from those after it. */
const LAYERS = [
  "cli",
  "experiments",
  "plot",
  "api",
  "compress",
  "fit",
  "ring",
  "contraction",
  "store",
  "formats",
  "linalg",
  "archives",
  "files",
  "cluster",
  "runtime",
  "base",
];

const importsPointDown = LAYERS.slice(1).map((layer, above) => {
  const upward = new RegExp(`^(\\.\\./)+(${LAYERS.slice(0, above + 1).join("|")})/`);
  const lazily = { selector: `ImportExpression[source.value=${upward}]`, message: "Imports point down the layers." };
  return {
    files: [`src/${layer}/**`],
    rules: {
      "no-restricted-imports": ["error", { patterns: [{ regex: upward.source }] }],
      "no-restricted-syntax": ["error", lazily],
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
