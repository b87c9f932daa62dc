// What `reproduce --check` asks of a report.

import type { Summary } from "./report";

/**
 * The claims that hold for trals. Those on timing depend on the machine, QRNE is not as stable as QR, and B-III varies
 * too much for five trials to judge.
 */
const EXPECTED = [
  "same-errors",
  "mild-cases-alike",
  "collinear-qr-more-accurate-than-ne",
  "real-same-errors",
  "real-low-rank-fits-worse",
  "real-order-6-fits-worse",
];

/** A sentence for each reason why a report does not pass. */
export function faultsOf({ interrupted, partial, claims, skippedClaims }: Summary): string[] {
  const isExpected = ({ id }: { id: string }): boolean => EXPECTED.includes(id);
  const broken = claims.filter(isExpected).filter(({ holds }) => !holds);
  const unjudged = skippedClaims.filter(isExpected).filter(({ reason }) => reason !== "not asked for");
  return [
    ...(interrupted ? ["The runs were stopped early."] : []),
    ...partial.map((experiment) => `${experiment} is half-finished: run it again without --trials or --max-entries.`),
    ...broken.map(({ id, reason }) => `${id} no longer holds. ${reason}`),
    ...unjudged.map(({ id, reason }) => `${id} has no verdict (${reason}).`),
  ];
}
