import { types } from "node:util";
import { checkCoreShapes, coreLabel } from "../../base/core-shapes";
import { TralsError } from "../../base/errors";
import { product } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { formatShape } from "../../base/text";

function checkEntries({ data, shape }: Core, name: string): void {
  if (data.length !== product(shape)) {
    throw new TralsError(`${name} has ${data.length} entries, but ${formatShape(shape)} takes ${product(shape)}.`);
  }
  for (let at = 0; at < data.length; at++) {
    if (Number.isFinite(data[at])) continue;
    const index = [Math.floor(at / (shape[1] * shape[2])), Math.floor(at / shape[2]) % shape[1], at % shape[2]];
    throw new TralsError(
      `${name} holds ${data[at]} at [${index.join(", ")}]. Cores must be finite: fit the ring again.`,
    );
  }
}

/** Refuses cores that are not a ring of finite values. They may come from untyped code. `name` is printable. */
export function checkCores(cores: readonly Core[], name: string, label = coreLabel): void {
  const isList: boolean = Array.isArray(cores);
  if (!isList) throw new TralsError(`${name} has no cores. Give { cores: [{ data, shape }, …] }.`);
  for (const [n, core] of cores.entries()) {
    if (types.isFloat64Array(core?.data) && Array.isArray(core.shape)) continue;
    throw new TralsError(`${label(n)} of ${name} must be { data, shape }, with a Float64Array and three sizes.`);
  }
  const shapes = cores.map(({ shape }) => shape);
  checkCoreShapes(shapes, name, label);
  cores.forEach((core, n) => checkEntries(core, `${label(n)} of ${name}`));
}
