// `inner` and `norm`, which print one number.

import type { Command } from "commander";
import { innerProduct, norm } from "../api/rings";
import { RING_HELP, withExamples } from "./flags";
import { show, warn, withOutputFlags, type OutputFlags } from "./terminal";

function showNumber(flags: OutputFlags, input: string | string[], name: string, value: number): void {
  if (!Number.isFinite(value)) warn("The result is too large for float64.");
  show(flags, { input, [name]: value }, String(value));
}

export function addProducts(program: Command, signal: AbortSignal): void {
  const inner = program
    .command("inner")
    .description("the inner product of two rings of one shape, from their cores alone")
    .argument("<ring>", RING_HELP)
    .argument("<other>", "another, of any ranks");
  withExamples(withOutputFlags(inner), "trals inner fitted.tr truth.tr").action(
    async (a: string, b: string, flags: OutputFlags) =>
      showNumber(flags, [a, b], "innerProduct", await innerProduct(a, b, { signal })),
  );

  const frobenius = program
    .command("norm")
    .description("the Frobenius norm of a ring, from its cores alone")
    .argument("<ring>", RING_HELP);
  withExamples(withOutputFlags(frobenius), "trals norm data.tr").action(async (ring: string, flags: OutputFlags) =>
    showNumber(flags, ring, "norm", await norm(ring, { signal })),
  );
}
