// Lays out the results as a document, and writes it in each format.

import { EXPERIMENTS, PAPER_NAMES, SWEEPS, type Dataset, type Experiment, type Run } from "./cases";
import type { SkippedClaim, Verdict } from "./claims";
import { heading, paragraph, table, toHtml, toMarkdown, toSvgFile, type Block, type Figure } from "./document";
import { convergenceFigures, sliceFigures, stabilityFigures, timingFigures } from "./figures";
import { FILES, removeOtherFigures, SIGNATURE, writeFiles } from "./folder";
import { FORMAT_VERSION, type Settings } from "./journal";
import { meanError, meanSeconds, medianError, within, type Outcome } from "./outcomes";
import { byCase, realTables } from "./tables";

/** All of results.json but the cases and their runs. */
export interface Summary extends Settings {
  interrupted: boolean;
  /** The experiments that have been started, but have fewer trials than their scale asks for. */
  partial: Experiment[];
  machines: string[];
  datasets: Dataset[];
  /** What was skipped, thinned or left unfinished. */
  notes: string[];
  claims: Verdict[];
  skippedClaims: SkippedClaim[];
}

interface Section {
  about: string;
  tables: (outcomes: readonly Outcome[]) => Block[];
  figures: (outcomes: readonly Outcome[]) => Figure[];
}

const TITLE = "The experiments of Yu and Li, rerun by trals";

const CONVERGENCE = { tables: byCase(["error", meanError], ["s", meanSeconds]), figures: convergenceFigures };
const STABILITY = { tables: byCase(["median error", medianError]), figures: stabilityFigures };

const SECTIONS: Record<Experiment, Section> = {
  a1: {
    about: "Gaussian cores without noise. The mean time of a sweep, over the sweeps that did not measure their error.",
    tables: byCase(["s per sweep", meanSeconds]),
    figures: timingFigures,
  },
  a2: { about: "Gaussian cores without noise: NE against ALS. Errors and times are means.", ...CONVERGENCE },
  b1: { about: "The tensors of A-II: QR and QRNE against NE. Errors and times are means.", ...CONVERGENCE },
  b2: { about: "Cores whose columns all have inner product γ, with noise of level η.", ...STABILITY },
  b3: { about: "Cores from a multivariate t distribution with correlation θ, with noise of level η.", ...STABILITY },
  real: {
    about: "Mean errors and times. The paper's rows are of other data, in MATLAB on a 10-core Xeon W-2255.",
    tables: realTables,
    figures: sliceFigures,
  },
};

const verdictWord = (holds: boolean): string => (holds ? "holds" : "does not hold");

function overview({ scale, seed, machines, notes, claims, skippedClaims }: Summary): Block[] {
  const rows = [
    ...claims.map(({ claim, holds, id }) => [claim, verdictWord(holds), id]),
    ...skippedClaims.map(({ claim, reason, id }) => [claim, reason, id]),
  ];
  return [
    heading(1, TITLE),
    paragraph(
      `Scale ${scale}, seed ${seed}. Each run is ${SWEEPS} sweeps, and the methods of a trial share its tensor and its ` +
        "Gaussian start. Outside A-I, times include an exact measurement of the error after every sweep.",
    ),
    ...machines.map((machine) => paragraph(`Timed on ${machine}.`)),
    ...notes.map(paragraph),
    heading(2, "The paper's claims"),
    table(["Claim", "Verdict", "Id"], rows),
  ];
}

function experimentBlocks(experiment: Experiment, outcomes: readonly Outcome[]): Block[] {
  if (outcomes.length === 0) return [];
  const { about, tables, figures } = SECTIONS[experiment];
  return [heading(2, PAPER_NAMES[experiment]), paragraph(about), ...tables(outcomes), ...figures(outcomes)];
}

const claimBlocks = ({ id, holds, claim, criterion, reason, findings }: Verdict): Block[] => [
  heading(3, `${id}: ${verdictWord(holds)}`),
  paragraph(`${claim} Criterion: ${criterion}`),
  ...(reason ? [paragraph(reason)] : []),
  table(
    ["Case", "Figures", "Meets it"],
    findings.map((finding) => [finding.case, finding.figures, finding.holds ? "yes" : "no"]),
  ),
];

/** `runs` may go beyond `outcomes`, by those of unfinished trials. */
export async function writeReport(
  folder: string,
  summary: Summary,
  outcomes: readonly Outcome[],
  runs: readonly Run[],
): Promise<void> {
  const results = {
    about: SIGNATURE,
    formatVersion: FORMAT_VERSION,
    ...summary,
    cases: outcomes.map((outcome) => ({ ...outcome, trials: outcome.trials.length })),
    runs: runs.map((run) => ({ ...run, slice: undefined })),
  };
  const blocks = [
    ...overview(summary),
    ...EXPERIMENTS.flatMap((experiment) => experimentBlocks(experiment, within(outcomes, experiment))),
    ...(summary.claims.length > 0 ? [heading(2, "The evidence for each claim")] : []),
    ...summary.claims.flatMap(claimBlocks),
  ];
  const figures = blocks.filter((block) => block.type === "figure");
  const svgs = Object.fromEntries(figures.map((figure) => [figure.file, toSvgFile(figure)]));
  await writeFiles(folder, {
    [FILES.results]: `${JSON.stringify(results)}\n`,
    ...svgs,
    [FILES.tables]: toMarkdown(blocks),
    [FILES.page]: toHtml(blocks, TITLE),
  });
  removeOtherFigures(folder, Object.keys(svgs));
}
