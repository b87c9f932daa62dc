// Each sweep's error, without a pass where rounding allows. The paper's identity subtracts from ‖X‖², and so drowns
// below about 1e-7. There the error is measured once, and each later update subtracts what it gained, which is known to
// the rounding of that update's own small step. The error is measured again only when it has fallen far.

import type { Core } from "../../base/ring";
import type { ErrorEstimate, Update } from "./update";
import { measure, relativeTo, type Errors, type Objective } from "../objective/objective";

export interface TraceSettings {
  trace: "auto" | "exact";
  /** Errors are wanted precisely enough to compare differences with this. */
  tol?: number;
  /** The start's relative error, if it has just been measured. */
  startError?: number;
}

export interface SweepError extends Errors {
  /** Whether it is an estimate that could stand for a measurement. */
  isSharp?: boolean;
  /** What the sweep gained, where the difference of two errors would not tell. */
  gain?: number;
}

/** Errors below this are mostly rounding, and stay so while the updates add less. */
const FLOOR = 1e-13;
/** The share of the error that the identity's rounding may be. Its model is a rough one, so this is strict. */
const IDENTITY_SHARE = { float64: 1e-4, float32: 1e-3 };
/** The same for an error that is carried along. */
const CARRIED_SHARE = { float64: 0.04, float32: 2e-3 };
/** The share of `tol` that either may be off by. */
const TOL_SHARE = 0.01;
/** How far a measured relative error may itself be off. */
const MEASURING_NOISE = Number.EPSILON / 2;

/**
 * Whether an error that came from a difference of squared norms is right to 1e-8 of itself. `noise` is that of the
 * difference, over ‖X‖². The factor allows for sums whose rounding is all one way.
 */
export const isSharp = (relativeError: number, noise = 16 * Number.EPSILON): boolean =>
  (64 * noise) / (2 * relativeError ** 2) <= 1e-8;

export class ErrorTracker {
  /** A relative error that was known, and the same squared, less what the updates since then have gained. */
  private origin = Infinity;
  private carried?: ErrorEstimate;
  /** In float32 with `tol`: the change of the squared error in this sweep, which is far sharper than the error itself. */
  private change?: ErrorEstimate;

  constructor(
    private readonly objective: Objective,
    private readonly settings: TraceSettings,
  ) {
    if (settings.startError !== undefined) this.carryFrom(settings.startError);
  }

  /** Call with every update. */
  follow(update: Update): void {
    this.carried &&= update.advance?.(this.carried);
    if (this.objective.precision === "float32" && this.settings.tol !== undefined && !this.objective.lastError)
      this.change = update.advance?.(this.change ?? { squared: 0, noise: 0 });
  }

  /** The error of `cores`, which `update` has just left. */
  async errorAfter(update: Update, cores: readonly Core[]): Promise<SweepError> {
    const { change, settings } = this;
    this.change = undefined;
    if (!change) return this.errorWithin(update, cores, settings.tol);
    const error = await this.errorWithin(update, cores);
    const { squaredNorm } = this.objective;
    const before = relativeTo(this.objective, error.relativeError ** 2 * squaredNorm - change.squared);
    return { ...error, gain: before - error.relativeError };
  }

  private async errorWithin(update: Update, cores: readonly Core[], tol?: number): Promise<SweepError> {
    if (this.settings.trace === "exact") return measure(this.objective, cores);
    const ceiling = this.carried
      ? relativeTo(this.objective, Math.abs(this.carried.squared) + this.carried.noise)
      : Infinity;
    if (ceiling < Math.min(FLOOR, tol ?? FLOOR)) {
      return { relativeError: this.carryFrom(Math.min(this.origin, ceiling)), exact: false };
    }
    const carried = this.trusted(this.carried, CARRIED_SHARE[this.objective.precision], tol);
    const isNarrow = this.objective.precision === "float32";
    if (carried !== undefined && !isNarrow) return { relativeError: carried, exact: false };
    const identity = update.estimate();
    const relativeError = this.trusted(identity, IDENTITY_SHARE[this.objective.precision], tol);
    if (carried !== undefined && (relativeError === undefined || this.carried!.noise <= 2 * identity.noise))
      return { relativeError: carried, exact: false };
    if (relativeError === undefined) {
      const errors = await measure(this.objective, cores);
      this.carryFrom(errors.relativeError);
      return errors;
    }
    // In float32 the identity jitters by more than a late sweep gains, so it is carried along too, while steps are small.
    if (isNarrow) this.carried = identity;
    return {
      relativeError,
      exact: false,
      isSharp: isSharp(relativeError, identity.noise / this.objective.squaredNorm),
    };
  }

  private carryFrom(error: number): number {
    const { squaredNorm } = this.objective;
    this.carried = { squared: error ** 2 * squaredNorm, noise: 2 * error * MEASURING_NOISE * squaredNorm };
    return (this.origin = error);
  }

  /** The relative error by an estimate, if that is right to a share of it and of `tol`. */
  private trusted(estimate: ErrorEstimate | undefined, share: number, tol?: number): number | undefined {
    if (!estimate || !(estimate.squared > 0)) return undefined;
    const error = relativeTo(this.objective, estimate.squared);
    const doubt = error * (estimate.noise / (2 * estimate.squared));
    const allowed = Math.min(share * error, TOL_SHARE * (tol ?? Infinity) + 8 * MEASURING_NOISE);
    return doubt <= allowed ? error : undefined;
  }
}
