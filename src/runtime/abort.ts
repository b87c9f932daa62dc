const reactions = new WeakMap<AbortSignal, Set<() => void>>();

function reactToAbort(this: AbortSignal): void {
  reactions.get(this)?.forEach((react) => react());
}

/**
 * Calls `react` when `signal` aborts, or now if it has, unless the result is disposed of first. All who wait on one
 * signal share a listener, since Node warns of a leak at eleven.
 */
export function onAbort(signal: AbortSignal | undefined, react: () => void): Disposable {
  if (signal?.aborted) react();
  if (!signal || signal.aborted) return { [Symbol.dispose]: () => {} };
  const waiting = reactions.get(signal) ?? new Set();
  if (waiting.size === 0) signal.addEventListener("abort", reactToAbort);
  reactions.set(signal, waiting.add(react));
  return {
    [Symbol.dispose]: () => {
      waiting.delete(react);
      if (waiting.size === 0) signal.removeEventListener("abort", reactToAbort);
    },
  };
}

/** Waits for `pending`, which goes on by itself if `signal` ends the wait first, with its reason. */
export async function untilAborted<T>(pending: Promise<T>, signal?: AbortSignal): Promise<T> {
  let stop!: () => void;
  const stopped = new Promise<void>((resolve) => (stop = resolve));
  using _ = onAbort(signal, stop);
  await Promise.race([pending, stopped.then(() => signal?.throwIfAborted())]);
  return await pending;
}
