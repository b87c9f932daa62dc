// `add` and `round`, which make a ring from rings.

import type { Command } from "commander";
import { add, round } from "../api/arithmetic";
import type { AddOptions, RoundOptions } from "../api/compress-types";
import { printable } from "../base/text";
import { number, numbers, RING_HELP, withExamples } from "./flags";
import { besideOutput, filesOf, rounded, show, withOutputFlags, type OutputFlags } from "./terminal";

type Flags<Options> = Options & OutputFlags & { out: string };

const OUT_HELP = "a folder, a .npz, a .mat, or - for a .npz on stdout";

const describe = (out: string, ranks: number[]): string => `Wrote ${printable(out)}: ranks ${ranks.join(", ")}`;

export function addArithmetic(program: Command, signal: AbortSignal): void {
  const sum = program
    .command("add")
    .description("the weighted sum of two rings of one shape, from their cores alone")
    .argument("<ring>", RING_HELP)
    .argument("<other>", "another, of any ranks")
    .requiredOption("--out <RING>", OUT_HELP)
    .option("--weights <a,b>", "what each is multiplied by (default: 1,1)", numbers);
  withExamples(withOutputFlags(sum), "trals add after.tr before.tr --weights 1,-1 --out change.tr").action(
    async (a: string, b: string, flags: Flags<AddOptions>) => {
      const output = besideOutput(flags, flags.out);
      const { ranks } = await add(a, b, { ...flags, signal });
      show(output, { ...filesOf([a, b], flags.out), ranks }, describe(flags.out, ranks));
    },
  );

  const rounding = program
    .command("round")
    .description("lower a ring's ranks within an error, from its cores alone")
    .argument("<ring>", RING_HELP)
    .requiredOption("--max-error <E>", "how far the result may be from the ring, relative to its norm", number)
    .requiredOption("--out <RING>", OUT_HELP);
  withExamples(withOutputFlags(rounding), "trals round change.tr --max-error 1e-3 --out small.tr").action(
    async (ring: string, flags: Flags<RoundOptions>) => {
      const output = besideOutput(flags, flags.out);
      const { ranks, relativeError } = await round(ring, { ...flags, signal });
      show(
        output,
        { ...filesOf(ring, flags.out), ranks, relativeError },
        `${describe(flags.out, ranks)}, relative error ${rounded(relativeError)}`,
      );
    },
  );
}
