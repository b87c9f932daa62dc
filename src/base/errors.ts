/** A bad file or a failed run. The message names the cause and a remedy, and is fit to show to a user. */
export class TralsError extends Error {
  override name = "TralsError";
}

/** Options that are wrong whatever the files hold, or that do not suit the tensor's shape. */
export class UsageError extends TralsError {
  override name = "UsageError";
}

/** `name` and `fault` are printable. */
export const damaged = (name: string, fault: string): TralsError =>
  new TralsError(`${name} is damaged: ${fault}. Copy or save it again.`);

export const truncated = (name: string, what: string, expected: number, found: number): TralsError =>
  new TralsError(
    `${name} is truncated: expected ${expected} bytes for ${what}, but found ${Math.max(found, 0)}. ` +
      `Copy or save it again, and check that the disk is not full.`,
  );
