/** A bad file or a failed run. The message names the cause and a remedy, and is fit to show to a user. */
export class TralsError extends Error {
  override name = "TralsError";
}

/** Options that are wrong whatever the files hold, or that do not suit the tensor's shape. */
export class UsageError extends TralsError {
  override name = "UsageError";
}
