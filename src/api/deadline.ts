/** After an abort, how long reading the tensor and measuring the last error may still take, in milliseconds. */
const GRACE = 2000;

/** A signal that follows another after the grace. */
export function deadlineAfter(signal?: AbortSignal): Disposable & { signal: AbortSignal } {
  const deadline = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const start = (): void => void (timer = setTimeout(() => deadline.abort(signal?.reason), GRACE));
  if (signal?.aborted) start();
  signal?.addEventListener("abort", start);
  const dispose = (): void => {
    signal?.removeEventListener("abort", start);
    clearTimeout(timer);
  };
  return { signal: deadline.signal, [Symbol.dispose]: dispose };
}
