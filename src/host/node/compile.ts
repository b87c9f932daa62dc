import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { packageFolder } from "../../io/files/bundling";

/** The Node versions on which V8's experimental revectoriser was found to be faster and to give the same bits. */
const REVECTORISING_NODES = [24, 26];

const RELAXED_SIMD = "experimental-wasm-relaxed-simd";
const NODE_VERSION = parseInt(process.versions.node);

export const isRevectorised = (): boolean =>
  REVECTORISING_NODES.includes(NODE_VERSION) && process.arch === "x64" && process.env.TRALS_REVECTORIZE !== "0";

const compile = (file: string): WebAssembly.Module =>
  new WebAssembly.Module(readFileSync(join(packageFolder(), "dist", file)));

/** The module with fused multiply-adds, unless the user declines them or the engine has no relaxed SIMD. */
function compileFused(): WebAssembly.Module | undefined {
  if (process.env.TRALS_FMA === "0") return undefined;
  const needsFlag = NODE_VERSION === 20 && !process.execArgv.includes(`--${RELAXED_SIMD}`);
  if (needsFlag) setFlagsFromString(`--${RELAXED_SIMD}`);
  try {
    return compile("kernels-fused.wasm");
  } catch (error) {
    if (error instanceof WebAssembly.CompileError) return undefined;
    throw error;
  } finally {
    // The module keeps its features. While any flag differs, V8 rejects Node's code cache, and workers start at half speed.
    if (needsFlag) setFlagsFromString(`--no-${RELAXED_SIMD}`);
  }
}

let compiled: WebAssembly.Module | undefined;

export function compileKernels(): WebAssembly.Module {
  if (compiled) return compiled;
  if (isRevectorised()) setFlagsFromString("--experimental-wasm-revectorize");
  return (compiled = compileFused() ?? compile("kernels.wasm"));
}

/** Has later computations use the module whose bits are the same on every CPU. */
export function declineFma(): void {
  compiled = compile("kernels.wasm");
}
