// The commands that work on rings' cores alone.

import { add, round } from "../api/arithmetic";
import type { AddOptions, RoundOptions } from "../api/compress-types";
import { OPTIONS } from "../api/options";
import { innerProduct, norm } from "../api/rings";
import { printable } from "../base/text";
import { defineCommand, RING_HELP, type Context, type Outcome } from "./command";
import { rounded, warn } from "./terminal";

const TWO_RINGS = { ring: RING_HELP, other: "another, of any ranks" };

const describeRing = (out: string, ranks: number[]): string => `Wrote ${printable(out)}: ranks ${ranks.join(", ")}`;

function ofNumber({ files }: Context, name: string, value: number): Outcome {
  if (!Number.isFinite(value)) warn("The result is too large for float64.");
  return { fields: { ...files, [name]: value }, text: String(value) };
}

export const innerCommand = defineCommand({
  name: "inner",
  description: "the inner product of two rings of one shape, from their cores alone",
  arguments: TWO_RINGS,
  options: OPTIONS.innerProduct,
  examples: ["trals inner fitted.tr truth.tr"],
  run: async ([a, b], options, context) => ofNumber(context, "innerProduct", await innerProduct(a, b, options)),
});

export const normCommand = defineCommand({
  name: "norm",
  description: "the Frobenius norm of a ring, from its cores alone",
  arguments: { ring: RING_HELP },
  options: OPTIONS.norm,
  examples: ["trals norm data.tr"],
  run: async ([ring], options, context) => ofNumber(context, "norm", await norm(ring, options)),
});

export const addCommand = defineCommand<AddOptions>({
  name: "add",
  description: "the weighted sum of two rings of one shape, from their cores alone",
  arguments: TWO_RINGS,
  options: OPTIONS.add,
  required: ["out"],
  examples: ["trals add after.tr before.tr --weights 1,-1 --out change.tr"],
  async run([a, b], options, { files }) {
    const { ranks } = await add(a, b, options);
    return { fields: { ...files, ranks }, text: describeRing(files.out, ranks) };
  },
});

export const roundCommand = defineCommand<RoundOptions>({
  name: "round",
  description: "lower a ring's ranks within an error, from its cores alone",
  arguments: { ring: RING_HELP },
  options: OPTIONS.round,
  required: ["maxError", "out"],
  examples: ["trals round change.tr --max-error 1e-3 --out small.tr"],
  async run([ring], options, { files }) {
    const { ranks, relativeError } = await round(ring, options);
    const text = `${describeRing(files.out, ranks)}, relative error ${rounded(relativeError)}`;
    return { fields: { ...files, ranks, relativeError }, text };
  },
});
