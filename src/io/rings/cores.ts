import { types } from "node:util";
import { ITEM_BYTES } from "../../base/dtype";
import { TralsError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { product, sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { formatBytes, formatShape } from "../../base/text";

/** Of all the cores together, as float64. */
const MAX_RING_BYTES = 2 ** 31;

/** What messages call core n. */
type Label = (n: number) => string;
const coreLabel: Label = (n) => `core_${n}`;

/** Refuses shapes that do not make a ring. */
export function checkCoreShapes(shapes: readonly (readonly number[])[], name: string, label = coreLabel): void {
  if (shapes.length < 2) {
    throw new TralsError(
      `${name} has ${shapes.length ? "one core" : "no cores"}. A ring has one per mode, and at least 2.`,
    );
  }
  shapes.forEach((shape, n) => {
    if (shape.length === 3 && shape.every((size) => Number.isSafeInteger(size) && size > 0)) return;
    throw new TralsError(
      `${label(n)} of ${name} is ${excerpt(formatShape(shape))}. ` +
        `A core has three modes, rank × size × rank, each of 1 or more.`,
    );
  });
  shapes.forEach((shape, n) => {
    const next = (n + 1) % shapes.length;
    if (shape[2] === shapes[next][0]) return;
    throw new TralsError(
      `The ranks of ${name} do not chain: ${label(n)} is ${formatShape(shape)}, but ${label(next)} is ` +
        `${formatShape(shapes[next])}. Each core's last size must be the next one's first, all the way round.`,
    );
  });
}

export function checkRingSize(shapes: readonly (readonly number[])[], name: string): void {
  const bytes = sum(shapes.map(product)) * ITEM_BYTES.float64;
  if (bytes <= MAX_RING_BYTES) return;
  throw new TralsError(
    `The cores of ${name} take ${formatBytes(bytes)}, and the limit is ${formatBytes(MAX_RING_BYTES)}. Use lower ranks.`,
  );
}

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
