// The benchmark's sections. Each yields the rows of one table, from the tensors that are at hand.

const { appendFileSync, writeFileSync } = require("node:fs");
const path = require("node:path");
const { encodeHeader } = require("../../dist/io/formats/npy");
const { mpiSpeed, mpiTraffic } = require("./cluster");
const { compression } = require("./compression");
const { canImport, median, microkernelRate, peerSeconds, python, timeDecompose } = require("./measure");
const { small } = require("./small");

const times = (ratio) => `${ratio.toFixed(2)} ×`;
const percent = (share) => `${(100 * share).toFixed(1)}%`;

const HEADLINE = [
  ["300x300x300", 10],
  ["300x300x300-exact", 10],
  ["40x40x40x40x40-exact", 5],
  ["video", 3],
  ["video", 10],
  ["video6", 3],
];

const ODD = [
  ["311x293x331-float32", 7],
  ["83x79x89x71-int16", 6],
  ["256x512x256-fortran", 4],
];

/** Cases of [tensor, …], with each tensor's path in its place. */
function* available(cases, { find }) {
  for (const [name, ...rest] of cases) {
    const file = find(name);
    if (file) yield [name, file, ...rest];
  }
}

/** Each cell with two ratios has the default method's, then that of `qrne`. */
function* againstPeers(cases, setting) {
  const { nodes, repeats } = setting;
  for (const [name, file, rank] of available(cases, setting)) {
    const [double, single] = ["qrne", "qrne32"].map((peer) => peerSeconds(peer, file, rank, repeats));
    const tensorly = canImport("tensorly") && peerSeconds("tensorly", file, rank);
    for (const node of nodes) {
      const [auto, f64] = ["auto", "f64"].map((precision) =>
        ["auto", "qrne"].map((method) =>
          timeDecompose(file, ["--rank", rank, "--method", method, "--precision", precision], repeats, node),
        ),
      );
      const against = (peer, runs) => runs.map(({ seconds }) => (peer / seconds).toFixed(2)).join(", ");
      yield {
        Case: `${name}, rank ${rank}`,
        Node: node.version,
        "Reference, s": double.toFixed(1),
        "auto, s": auto.map(({ seconds }) => seconds.toFixed(2)).join(", "),
        auto: against(double, auto),
        f64: against(double, f64),
        "auto, against float32": against(single, auto),
        ...(tensorly && { "auto, against TensorLy": against(tensorly, auto) }),
        "Peak MB": Math.max(...auto.map(({ peakMb }) => peakMb)).toFixed(0),
      };
    }
  }
}

/** A mid-sized job, with each method against the reference's own. */
function* methods(setting) {
  const { nodes, repeats } = setting;
  for (const [name, file, method] of available(
    ["ne", "qr", "qrne"].map((method) => ["jasper", method]),
    setting,
  )) {
    const reference = peerSeconds(method, file, 10, repeats);
    for (const node of nodes) {
      const { seconds } = timeDecompose(file, ["--rank", 10, "--method", method], repeats, node);
      yield {
        Case: `${name}, rank 10, ${method}`,
        Node: node.version,
        "Reference, s": reference.toFixed(2),
        Seconds: seconds.toFixed(2),
        "Against the reference": times(reference / seconds),
      };
    }
  }
}

function* kernels(setting) {
  for (const [name, file] of available([["300x300x300"]], setting)) {
    for (const node of setting.nodes) {
      const rate = microkernelRate(node);
      const [double, single] = ["f64", "f32"].map((precision) =>
        timeDecompose(file, ["--rank", 10, "--precision", precision], setting.repeats, node),
      );
      const { serialShare } = timeDecompose(file, ["--rank", 10, "--iterations", 4, "--threads", 1], 1, node);
      yield {
        Case: `${name}, rank 10`,
        Node: node.version,
        "Micro-kernel, GFLOP/s a core": rate.toFixed(0),
        "float64 passes, of that": percent(double.passGflops / rate / setting.threads),
        "float32 passes, of twice that": percent(single.passGflops / 2 / rate / setting.threads),
        "Serial share": percent(serialShare),
      };
    }
  }
}

function* size(setting) {
  const cases = [["215x215x215"], ["464x464x464"], ["464x464x464", "--memory", "300M"], ["Kinetic"]];
  for (const [name, file, ...flags] of available(cases, setting)) {
    const rank = name === "Kinetic" ? 3 : 5;
    const { seconds, peakMb, report } = timeDecompose(
      file,
      ["--rank", rank, ...flags],
      setting.repeats,
      setting.nodes[0],
    );
    const entries = report.compressionRatio * report.parameters;
    yield {
      Case: [`${name}, rank ${rank}`, ...flags].join(" "),
      Entries: entries.toExponential(1),
      Seconds: seconds.toFixed(2),
      "Peak MB": peakMb.toFixed(0),
    };
  }
}

/** How many over-relaxed sweeps reach the error of 20 and of 100 plain ones. */
function* relax(setting) {
  const cases = [
    ["jasper", 5],
    ["jasper", 10],
    ["Kinetic", 4],
    ["COVID19_data", 4],
    ["brain", 6],
    ["clip", 6],
  ];
  for (const [name, file, rank] of available(cases, setting)) {
    const [plain, relaxed] = [1, "auto"].map((factor) =>
      timeDecompose(file, ["--rank", rank, "--iterations", 100, "--relax", factor], 1).report.trace.map(
        (entry) => entry.relativeError,
      ),
    );
    const toMatch = (sweeps) => relaxed.findIndex((error) => error <= plain[sweeps - 1]) + 1 || "over 100";
    yield {
      Case: `${name}, rank ${rank}`,
      "Error of 20 plain": plain[19].toFixed(4),
      "Of 20 relaxed": relaxed[19].toFixed(4),
      "Relaxed sweeps to match 20": toMatch(20),
      "To match 100": toMatch(100),
    };
  }
}

function* fast(setting) {
  const { nodes, repeats } = setting;
  const cases = [
    ["video", 10],
    ["video", 3],
    ["video6", 3],
    ["clip", 10],
    ["clip", 6],
  ];
  for (const [name, file, rank] of available(cases, setting)) {
    const reference = peerSeconds("qrne", file, rank, repeats);
    const plain = timeDecompose(file, ["--rank", rank], 1, nodes.at(-1)).report;
    for (const node of nodes) {
      const { seconds, report, peakMb } = timeDecompose(file, ["--rank", rank, "--fast"], repeats, node);
      yield {
        Case: `${name}, rank ${rank}`,
        Node: node.version,
        "Reference, s": reference.toFixed(1),
        Seconds: seconds.toFixed(2),
        "Against the reference": times(reference / seconds),
        Error: report.relativeError.toFixed(4),
        "Error of 20 plain sweeps": plain.relativeError.toFixed(4),
        "Peak MB": peakMb.toFixed(0),
      };
    }
  }
}

const MOST_UNIFORM = 10;

function* maxError(setting) {
  const cases = [
    ["jasper", 0.09],
    ["jasper", 0.06],
    ["jasper", 0.04],
    ["jasper", 0.01],
    ["Kinetic", 0.03],
    ["COVID19_data", 0.3],
  ];
  for (const [name, file, target] of available(cases, setting)) {
    const { seconds, report } = timeDecompose(file, ["--max-error", target], setting.repeats, setting.nodes[0]);
    const uniform = [];
    const isMet = () => uniform.at(-1)?.report.relativeError <= target;
    while (!isMet() && uniform.length < MOST_UNIFORM)
      uniform.push(timeDecompose(file, ["--rank", uniform.length + 1], 1, setting.nodes[0]));
    yield {
      Case: `${name}, ${target}`,
      Ranks: report.ranks.join(", "),
      Parameters: report.parameters,
      Seconds: seconds.toFixed(1),
      "Uniform rank": isMet() ? uniform.length : `over ${MOST_UNIFORM}`,
      "Its parameters": isMet() ? uniform.at(-1).report.parameters : "",
      "Seconds to try ranks in turn": isMet()
        ? uniform.reduce((total, each) => total + each.seconds, 0).toFixed(1)
        : "",
    };
  }
}

function* maxParameters(setting) {
  const cases = [
    ["jasper", 10000],
    ["jasper", 40000],
    ["Kinetic", 5000],
    ["COVID19_data", 8000],
  ];
  for (const [name, file, budget] of available(cases, setting)) {
    const { seconds, report } = timeDecompose(file, ["--max-parameters", budget], setting.repeats, setting.nodes[0]);
    const rank = Math.floor(Math.sqrt(budget / report.shape.reduce((total, size) => total + size)));
    const uniform = timeDecompose(file, ["--rank", rank], 1, setting.nodes[0]);
    yield {
      Case: `${name}, ${budget}`,
      Ranks: report.ranks.join(", "),
      Parameters: report.parameters,
      Error: report.relativeError.toFixed(4),
      "Uniform rank": rank,
      "Its error": uniform.report.relativeError.toFixed(4),
      "Time, in such runs": (seconds / uniform.seconds).toFixed(1),
    };
  }
}

/** The time to an error of 1e-10: a run of as few sweeps as reach it, against the reference's from Gaussian cores. */
function* spectral(setting) {
  for (const [name, file] of available([["300x300x300-exact"]], setting)) {
    const reference = python("peers.py", "exact", file, 10);
    const row = (start, { seconds, sweeps, error }) => ({
      Start: `${name}, rank 10, ${start}`,
      Sweeps: sweeps,
      Error: error.toExponential(0),
      Seconds: seconds.toFixed(2),
      "Against the reference": times(reference.seconds / seconds),
    });
    yield row("the reference", reference);
    for (const init of ["gaussian", "spectral"]) {
      const runOf = (sweeps, repeats) =>
        timeDecompose(file, ["--rank", 10, "--init", init, "--iterations", sweeps], repeats, setting.nodes[0]);
      const sweeps = runOf(30, 1).report.trace.findIndex(({ relativeError }) => relativeError <= 1e-10) + 1 || 30;
      const { seconds, report } = runOf(sweeps, setting.repeats);
      yield row(init, { seconds, sweeps, error: report.relativeError });
    }
  }
}

const sweepSeconds = ({ report }) => report.trace.at(-1).seconds / report.iterations;

function* sampled(setting) {
  const cases = [
    ["464x464x464-rank5", 5],
    ["jasper", 10],
    ["video", 3],
    ["video", 10],
  ];
  for (const [name, file, rank] of available(cases, setting)) {
    const [plain, fast, ours] = [[], ["--fast"], ["--method", "sampled"]].map((flags) =>
      timeDecompose(file, ["--rank", rank, ...flags], setting.repeats, setting.nodes[0]),
    );
    const outcome = ({ seconds, report }) => `${seconds.toFixed(2)} s, ${report.relativeError.toPrecision(4)}`;
    yield {
      Case: `${name}, rank ${rank}`,
      Plain: outcome(plain),
      "--fast": outcome(fast),
      Sampled: outcome(ours),
      "A sweep, against a plain one": times(sweepSeconds(plain) / sweepSeconds(ours)),
    };
  }
}

/** Against TensorLy's `tensor_ring_als_sampled`, from Gaussian cores and with the same samples. */
function* sampledPeer(setting) {
  if (!canImport("tensorly")) return console.error("Skipped: Python cannot import TensorLy.");
  const cases = [
    ["464x464x464-rank5", 5, 1000],
    ["300x300x300", 10, 2000],
    ["jasper", 10, 2000],
  ];
  for (const [name, file, rank, samples] of available(cases, setting)) {
    const flags = ["--rank", rank, "--method", "sampled", "--samples", samples, "--init", "gaussian"];
    const runs = Array.from({ length: setting.repeats }, () => python("peers.py", "sampled", file, rank, samples));
    const medianOf = (part) => median(runs.map((run) => run[part]));
    const [loading, setup, sweep, error] = ["loading", "setup", "sweep", "error"].map(medianOf);
    const bare = loading + setup + 20 * sweep;
    for (const node of setting.nodes) {
      const ours = timeDecompose(file, flags, setting.repeats, node);
      yield {
        Case: `${name}, rank ${rank}, ${samples} samples`,
        Node: node.version,
        Seconds: ours.seconds.toFixed(2),
        "A sweep": times(sweep / sweepSeconds(ours)),
        "A run, against its default": times((bare + 20 * error) / ours.seconds),
        "Against tol=0 and a final error": times((bare + error) / ours.seconds),
        "Against tol=0": times(bare / ours.seconds),
      };
    }
  }
}

/** Writes a mask of a tensor's shape in which about `share` of the entries are true, the same in every run. */
function writeMask(file, shape, share) {
  const flags = new Uint8Array(shape.reduce((entries, size) => entries * size));
  for (let flat = 0, state = 1; flat < flags.length; flat++) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    flags[flat] = Math.imul(state ^ (state >>> 15), 2246822519) >>> 0 < share * 2 ** 32 ? 1 : 0;
  }
  writeFileSync(file, encodeHeader({ dtype: "bool", shape, order: "C" }));
  appendFileSync(file, flags);
}

/** With `baseline`, the command of another version of trals, the whole run is also held against that. */
function* missing(setting) {
  const { nodes, repeats, baseline, scratch } = setting;
  for (const [name, file] of available([["video"]], setting)) {
    const plain = timeDecompose(file, ["--rank", 3], repeats, nodes[0]);
    for (const share of [0.6, 0.98]) {
      const mask = path.join(scratch, "mask.npy");
      writeMask(mask, plain.report.shape, share);
      const flags = ["--rank", 3, "--missing", mask];
      const ours = timeDecompose(file, flags, repeats, nodes[0]);
      yield {
        Case: `${name}, rank 3, ${percent(share)} missing`,
        Seconds: ours.seconds.toFixed(1),
        ...(baseline && {
          "Against the baseline": times(timeDecompose(file, flags, 1, nodes[0], baseline).seconds / ours.seconds),
        }),
        "A sweep, in plain sweeps": (sweepSeconds(ours) / sweepSeconds(plain)).toFixed(2),
        "Held-out error": ours.report.heldOutError.toFixed(4),
        "Peak MB": ours.peakMb.toFixed(0),
      };
    }
  }
}

module.exports = {
  speed: (setting) => againstPeers(HEADLINE, setting),
  odd: (setting) => againstPeers(ODD, setting),
  small,
  methods,
  kernels,
  size,
  relax,
  fast,
  "max-error": maxError,
  "max-parameters": maxParameters,
  spectral,
  sampled,
  "sampled-peer": sampledPeer,
  missing,
  compression,
  mpi: mpiSpeed,
  "mpi-traffic": mpiTraffic,
};
