/** A bad file or a failed run. The message names the cause and a remedy, and is fit to show to a user. */
export class TralsError extends Error {
  override name = "TralsError";
  /** The kind of failure, for programs: a subclass's own, a failed system call's such as ENOENT, or else FAILED. */
  readonly code: string;

  constructor(message?: string, options?: { cause?: unknown; code?: string }) {
    super(message, options);
    const cause = options?.cause as { code?: string; syscall?: string } | undefined;
    const inherited = cause instanceof TralsError || cause?.syscall ? cause.code : undefined;
    this.code = options?.code ?? inherited ?? "FAILED";
  }
}

/** Options that are wrong whatever the files hold, or that do not suit the tensor's shape. */
export class UsageError extends TralsError {
  override name = "UsageError";
  override readonly code = "USAGE";
}

/** A file that is cut short, or that contradicts its own format. */
export class DamagedFile extends TralsError {
  override readonly code = "DAMAGED";
}

/** An output's path holds something that must not be replaced. */
export class OutputRefused extends TralsError {
  override readonly code = "OUTPUT_REFUSED";
}

export class OutOfMemory extends TralsError {
  override readonly code = "OUT_OF_MEMORY";
}

/** `name` and `fault` are printable. */
export const damaged = (name: string, fault: string): TralsError =>
  new DamagedFile(`${name} is damaged: ${fault}. Copy or save it again.`);

export const truncated = (name: string, what: string, expected: number, found: number): TralsError =>
  new DamagedFile(
    `${name} is truncated: expected ${expected} bytes for ${what}, but found ${Math.max(found, 0)}. ` +
      `Copy or save it again, and check that the disk is not full.`,
  );
