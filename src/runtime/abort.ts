/** Waits for `pending`, which goes on by itself if `signal` ends the wait first, with its reason. */
export async function untilAborted<T>(pending: Promise<T>, signal?: AbortSignal): Promise<T> {
  let stop!: () => void;
  const stopped = new Promise<void>((resolve) => (stop = resolve));
  if (signal?.aborted) stop();
  signal?.addEventListener("abort", stop);
  try {
    await Promise.race([pending, stopped.then(() => signal?.throwIfAborted())]);
    return await pending;
  } finally {
    signal?.removeEventListener("abort", stop);
  }
}
