// The paper's claims, each with its criterion. Scripts depend on the ids, for good.

import { EXPERIMENTS, type Experiment } from "./cases";
import {
  ALIKE,
  APART,
  faster,
  FASTER,
  fitsWorse,
  largestAt,
  mediansAlike,
  medianWithin,
  SAME_ERROR,
  sameErrors,
  savingGrows,
  type Finding,
} from "./criteria";
import { within, type Outcome } from "./outcomes";
import { HIGH_RANK, LOW_RANK } from "./real-cases";

interface Statement {
  id: string;
  kind: "accuracy" | "timing";
  claim: string;
  criterion: string;
}

interface Claim extends Statement {
  /** Those that bear on it. `findings` gets their outcomes only. */
  experiments: Experiment[];
  findings(outcomes: readonly Outcome[]): Finding[];
  /** What is known to work against the claim here. */
  cause: string;
}

export interface Verdict extends Statement {
  holds: boolean;
  findings: Finding[];
  /** Only if it does not hold. */
  reason?: string;
}

export interface SkippedClaim extends Pick<Statement, "id" | "claim"> {
  /** What stands in the place of a verdict. */
  reason: "not asked for" | "skipped: no data" | "skipped: too few runs";
}

const SAME = `final errors differ by at most ${SAME_ERROR.relative.toExponential()} of the largest, plus ${SAME_ERROR.absolute}`;
const SHARE = `at most ${FASTER} of the mean time`;
const ROUNDING =
  "The methods agree only in exact arithmetic: ill-conditioned or rank-deficient updates magnify their different rounding.";

const atRank = (rank: number) => (outcome: Outcome) => outcome.rank === rank && !outcome.view?.reshape;
const isReshaped = ({ view }: Outcome): boolean => view?.reshape !== undefined;

/** The two claims on the hardest case of B-II or B-III. */
function stabilityClaims(
  id: string,
  cores: string,
  where: string,
  experiment: Experiment,
  hardest: (all: readonly Outcome[]) => Outcome[],
): Claim[] {
  return [
    {
      id: `${id}-qr-more-accurate-than-ne`,
      experiments: [experiment],
      kind: "accuracy",
      claim: `On ${cores}, QR is more accurate than NE.`,
      criterion: `In ${where}, the median error of qr is at most 1/${APART} of that of ne.`,
      findings: (all) => hardest(all).map((outcome) => medianWithin(outcome, "qr", 1 / APART, "ne")),
      cause: "QR gains only where rounding limits the fit, and not where the number of sweeps does.",
    },
    {
      id: `${id}-qrne-as-accurate-as-qr`,
      experiments: [experiment],
      kind: "accuracy",
      claim: `On ${cores}, QRNE is as accurate as QR.`,
      criterion: `In ${where}, the median error of qrne is at most ${APART} times that of qr.`,
      findings: (all) => hardest(all).map((outcome) => medianWithin(outcome, "qrne", APART, "qr")),
      cause: "QRNE's normal matrix is NE's, so it squares the condition number as NE does.",
    },
  ];
}

const CLAIMS: Claim[] = [
  {
    id: "same-errors",
    experiments: ["a2", "b1"],
    kind: "accuracy",
    claim: "On well-conditioned data, all methods give the same errors.",
    criterion: `In every trial of A-II and B-I, ${SAME}.`,
    findings: (all) => all.map(sameErrors),
    cause: ROUNDING,
  },
  {
    id: "ne-faster-than-als",
    experiments: ["a1", "a2", "real"],
    kind: "timing",
    claim: "NE is faster than ALS.",
    criterion: `In every case of A-I, A-II and the real data, ne takes ${SHARE} of als.`,
    findings: (all) => all.map((outcome) => faster(outcome, ["ne"], "als")),
    cause:
      "NE saves the factoring of the subchain, which is little beside fixed costs when the tensor or rank is small.",
  },
  {
    id: "ne-saving-grows",
    experiments: ["a1"],
    kind: "timing",
    claim: "The time that NE saves over ALS grows with the tensor.",
    criterion: "At each order of A-I, ne saves more seconds a sweep at the largest size than at the smallest.",
    findings: (all) => savingGrows(all),
    cause: "Between sizes that are small or close, other load on the machine can outweigh the difference.",
  },
  {
    id: "qrne-faster-than-qr",
    experiments: ["b1"],
    kind: "timing",
    claim: "QRNE is faster than QR.",
    criterion: `In every case of B-I, qrne takes ${SHARE} of qr.`,
    findings: (all) => all.map((outcome) => faster(outcome, ["qrne"], "qr")),
    cause:
      "QRNE saves only the factoring of V, which is little beside the passes over the tensor unless the rank is high.",
  },
  {
    id: "mild-cases-alike",
    experiments: ["b2", "b3"],
    kind: "accuracy",
    claim: "On mildly ill-conditioned data, NE, QR and QRNE are alike in accuracy.",
    criterion: `In the mildest case of B-II and of B-III, the median errors are within a factor of ${ALIKE}.`,
    findings: (all) =>
      [...largestAt(within(all, "b2"), 1e-4, 1e-4), ...largestAt(within(all, "b3"), 1e-1, 1e-4)].map(mediansAlike),
    cause: ROUNDING,
  },
  ...stabilityClaims("collinear", "collinear cores", "B-II's hardest case", "b2", (all) =>
    largestAt(all, 1e-10, 1e-10),
  ),
  ...stabilityClaims("student", "correlated cores with heavy tails", "B-III's hardest case", "b3", (all) =>
    largestAt(all, 1e-7, 1e-10),
  ),
  {
    id: "real-same-errors",
    experiments: ["real"],
    kind: "accuracy",
    claim: "On real data, all methods give the same errors.",
    criterion: `In every trial on real data, ${SAME}.`,
    findings: (all) => all.map(sameErrors),
    cause: ROUNDING,
  },
  {
    id: "real-qr-and-qrne-faster-than-ne",
    experiments: ["real"],
    kind: "timing",
    claim: "On real data, QR and QRNE are both faster than NE.",
    criterion: `In every case on real data, qr and qrne each take ${SHARE} of ne.`,
    findings: (all) => all.map((outcome) => faster(outcome, ["qr", "qrne"], "ne")),
    cause:
      "The paper's NE passes over the tensor for every core. Ours reuses each pass for several cores, " +
      "which leaves the QR methods no passes to save, and their factorisations to pay for.",
  },
  {
    id: "real-low-rank-fits-worse",
    experiments: ["real"],
    kind: "accuracy",
    claim: `On real data, rank ${LOW_RANK} fits worse than rank ${HIGH_RANK}.`,
    criterion: `For every tensor and method, the mean error is higher at rank ${LOW_RANK} than at rank ${HIGH_RANK}.`,
    findings: (all) => fitsWorse(all, atRank(LOW_RANK), atRank(HIGH_RANK)),
    cause: "A tensor that the lower rank already fits leaves the higher one nothing to gain.",
  },
  {
    id: "real-order-6-fits-worse",
    experiments: ["real"],
    kind: "accuracy",
    claim: "On real data, order 6 fits worse than order 3.",
    criterion: `For every tensor and method at rank ${LOW_RANK}, the mean error is higher at order 6 than at order 3.`,
    findings: (all) => fitsWorse(all, isReshaped, atRank(LOW_RANK)),
    cause:
      "Splitting a mode costs nothing where the data repeat along it, and cropping can remove what is hard to fit.",
  },
];

function verdictOn({ id, kind, claim, criterion, cause }: Claim, findings: Finding[]): Verdict {
  const failures = findings.filter(({ holds }) => !holds);
  const verdict = { id, kind, claim, criterion, holds: failures.length === 0, findings };
  if (verdict.holds) return verdict;
  const where = findings.length > 1 ? `in ${failures.length} of ${findings.length} cases, such as` : "in";
  return { ...verdict, reason: `It fails ${where} ${failures[0].case} (${failures[0].figures}). ${cause}` };
}

/** What a command asked for. */
export interface Request {
  asked: readonly Experiment[];
  hasData: boolean;
}

function whySkipped({ experiments }: Claim, { asked, hasData }: Request): SkippedClaim["reason"] {
  const wanted = experiments.filter((experiment) => asked.includes(experiment));
  if (wanted.length === 0) return "not asked for";
  return !hasData && wanted.every((experiment) => experiment === "real") ? "skipped: no data" : "skipped: too few runs";
}

/** A claim that no outcome bears on is skipped, and neither holds nor fails. */
export function judge(
  outcomes: readonly Outcome[],
  request: Request = { asked: EXPERIMENTS, hasData: true },
): { claims: Verdict[]; skippedClaims: SkippedClaim[] } {
  const claims: Verdict[] = [];
  const skippedClaims: SkippedClaim[] = [];
  for (const each of CLAIMS) {
    const findings = each.findings(within(outcomes, ...each.experiments));
    if (findings.length > 0) claims.push(verdictOn(each, findings));
    else skippedClaims.push({ id: each.id, claim: each.claim, reason: whySkipped(each, request) });
  }
  return { claims, skippedClaims };
}
