// The paper's tables. Each function takes one experiment's outcomes, of which there is at least one.

import { formatShape } from "../base/text";
import type { MethodName } from "./cases";
import { heading, table, type Block } from "./document";
import { figure, groupBy, meanError, meanSeconds, type Outcome } from "./outcomes";
import { PUBLISHED } from "./published";

type Measure = [name: string, of: (outcome: Outcome, method: MethodName) => number];

/** A row for each case, and a column for each measure of each method. */
export const byCase =
  (...measures: Measure[]) =>
  (outcomes: readonly Outcome[]): Block[] => {
    const columns = measures.flatMap(([name, of]) =>
      outcomes[0].methods.map((method) => ({ title: `${method}, ${name}`, of, method })),
    );
    const rows = outcomes.map((outcome) => [
      outcome.label,
      String(outcome.trials.length),
      ...columns.map(({ of, method }) => figure(of(outcome, method))),
    ]);
    return [table(["Case", "Trials", ...columns.map(({ title }) => title)], rows)];
  };

const settingOf = ({ rank, view }: Outcome): string => `${view?.reshape ? "Order 6, rank" : "Rank"} ${rank}`;

function realRow(outcome: Outcome): string[] {
  const { dataset, shape, trials, methods } = outcome;
  const errors = methods.map((method) => figure(meanError(outcome, method)));
  const error = new Set(errors).size === 1 ? errors[0] : errors.join(" / ");
  const seconds = methods.map((method) => figure(meanSeconds(outcome, method)));
  return [dataset!, formatShape(shape), String(trials.length), error, ...seconds];
}

/** Our rows, then the paper's. Errors are given by method only where they differ. */
export function realTables(outcomes: readonly Outcome[]): Block[] {
  return groupBy(outcomes, settingOf).flatMap((cases) => {
    const { rank, view, methods } = cases[0];
    const published = PUBLISHED.filter((row) => row.rank === rank && row.shape.length === (view?.reshape ? 6 : 3)).map(
      (row) => [`${row.dataset} (paper)`, formatShape(row.shape), "10", ...[row.error, ...row.seconds].map(figure)],
    );
    const head = ["Data", "Shape", "Trials", "Error", ...methods.map((method) => `${method}, s`)];
    return [heading(3, settingOf(cases[0])), table(head, [...cases.map(realRow), ...published])];
  });
}
