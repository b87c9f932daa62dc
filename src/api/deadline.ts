import { onAbort } from "../runtime/abort";

/** After an abort, how long reading the tensor and measuring the last error may still take, in milliseconds. */
const GRACE = 2000;

/** A signal that follows another after the grace, or at once if there is none. */
export function deadlineAfter(signal?: AbortSignal, hasGrace = true): Disposable & { signal: AbortSignal } {
  const deadline = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const abort = (): void => deadline.abort(signal?.reason);
  const start = (): void => (hasGrace ? void (timer = setTimeout(abort, GRACE)) : abort());
  const listening = onAbort(signal, start);
  const dispose = (): void => {
    listening[Symbol.dispose]();
    clearTimeout(timer);
  };
  return { signal: deadline.signal, [Symbol.dispose]: dispose };
}
