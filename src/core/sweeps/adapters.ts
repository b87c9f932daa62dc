// The paper's methods know neither of holes nor of a ring's gauge. These take any of them to such an objective.

import type { MethodName } from "../../base/trace";
import { scope } from "../../runtime/heap";
import { filler } from "../objective/fill";
import { isPenalised } from "../objective/objective";
import { balance } from "../ring/balance";
import { zeroSlices } from "../ring/chain";
import type { Method } from "./update";

/** A penalty depends on the gauge, so each sweep ends by balancing the cores. No pass can then serve the next one. */
export const balancing = (method: Method): Method =>
  async function* (objective, ring, { first, count }) {
    for (; count > 0; count -= ring.length) {
      let left = Math.min(count, ring.length);
      for await (const update of method(objective, ring, { first, count: left })) {
        if (--left === 0) balance(ring);
        yield update;
      }
    }
  };

/** Each sweep runs on the tensor with its holes filled from the ring. The next filling measures its error. */
export const filling = (method: Method): Method =>
  async function* (objective, ring, { first, count }) {
    using _ = scope();
    const { precision, penalties, relaxation, lastError, known } = objective;
    const fill = filler(objective);
    let filled = await fill(ring);
    for (; count > 0; count -= ring.length) {
      const updates = { first, count: Math.min(count, ring.length) };
      const ran: MethodName[] = [];
      for await (const update of method(
        { ...filled.objective, precision, penalties, relaxation, lastError },
        ring,
        updates,
      ))
        ran.push(update.method);
      if (isPenalised(objective)) balance(ring);
      zeroSlices(ring, known!.empties);
      const { squared } = (filled = await fill(ring));
      for (const name of ran) yield { method: name, estimate: () => ({ squared, noise: 0 }) };
    }
  };
