import { TralsError } from "../../base/errors";

/** Where this file is in the library, and in the command line's own bundle. */
const HOME = /[\\/]dist[\\/](io[\\/]files[\\/]bundling|cli[\\/]bundle)\.js$/;

/** Inside an app's bundle, the kernels' files are not found, and a worker would run the app again. */
export function checkNotBundled(): void {
  if (typeof __filename === "string" && HOME.test(__filename)) return;
  throw new TralsError(
    "trals cannot run from inside a bundle, because it loads its WebAssembly and its workers from its own files. " +
      "Leave it out, with --external:trals for esbuild or `externals` for webpack, and install it beside the app.",
  );
}

/** The folder that holds package.json. */
export function packageFolder(): string {
  checkNotBundled();
  return __filename.replace(HOME, "");
}
