// Over-relaxation. An update moves a core from G to G + ω·(G* − G), where G* is its minimum. For ω between 0 and 2 the
// error still falls at every update, and where ALS crawls along a valley, ω near 2 about halves the sweeps.

/** The `--relax` option: ω, or "auto" to follow the fit's pace. */
export type Relax = "auto" | number;

const LARGEST_FACTOR = 1.85;
/** An error below this is mostly rounding, which a longer step would only magnify. */
const ROUNDING_FLOOR = 1e-13;

/** The ω of one run of sweeps. */
export class Relaxation {
  factor = 1;
  private lastError?: number;

  /** Random cores are of any size, and no place to step away from. After those, the first sweep should be plain. */
  constructor(
    private readonly relax: Relax,
    startsPlain: boolean,
  ) {
    if (relax !== "auto" && !startsPlain) this.factor = relax;
  }

  /** Call with each sweep's relative error. "auto" takes ω = 2 / (1 + √d), where d is the share that the sweep removed. */
  follow(error: number): void {
    const removed =
      this.lastError === undefined || !(error > ROUNDING_FLOOR) ? 1 : Math.max(1 - error / this.lastError, 0);
    this.factor = this.relax === "auto" ? Math.min(2 / (1 + Math.sqrt(removed)), LARGEST_FACTOR) : this.relax;
    this.lastError = error;
  }
}
