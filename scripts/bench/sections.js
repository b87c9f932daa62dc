// The benchmark's sections. Each yields the rows of one table, from the tensors that are at hand.

const { canImport, microkernelRate, peerSeconds, timeDecompose } = require("./measure");

const times = (ratio) => `${ratio.toFixed(2)} ×`;
const percent = (share) => `${(100 * share).toFixed(1)}%`;

const HEADLINE = [
  ["300x300x300", 10],
  ["40x40x40x40x40", 5],
  ["video", 3],
  ["video", 10],
  ["video6", 3],
];

/** Cases of [tensor, …], with each tensor's path in its place. */
function* available(cases, { find }) {
  for (const [name, ...rest] of cases) {
    const file = find(name);
    if (file) yield [name, file, ...rest];
  }
}

function* againstPeers(cases, setting) {
  const hasTensorly = canImport("tensorly");
  for (const [name, file, rank] of available(cases, setting)) {
    const reference = peerSeconds("reference", file, rank);
    const [auto, qrne, qr] = ["auto", "qrne", "qr"].map((method) =>
      timeDecompose(file, ["--rank", rank, "--method", method], setting.repeats),
    );
    yield {
      Case: `${name}, rank ${rank}`,
      "Reference, s": reference.toFixed(1),
      "Default, s": auto.seconds.toFixed(1),
      Default: times(reference / auto.seconds),
      qrne: times(reference / qrne.seconds),
      "qr's time / qrne's": (qr.seconds / qrne.seconds).toFixed(2),
      ...(hasTensorly && { "Default against TensorLy": times(peerSeconds("tensorly", file, rank) / auto.seconds) }),
      "Peak MB": Math.max(auto.peakMb, qrne.peakMb).toFixed(0),
      "Pass GFLOP/s": auto.passGflops.toFixed(0),
    };
  }
}

async function* kernels(setting) {
  const ceiling = (await microkernelRate()) * setting.threads;
  for (const [name, file] of available([["300x300x300"], ["video"]], setting)) {
    const [double, single] = ["f64", "f32"].map((precision) =>
      timeDecompose(file, ["--rank", 10, "--precision", precision], setting.repeats),
    );
    const { serialShare } = timeDecompose(file, ["--rank", 10, "--iterations", 4, "--threads", 1], 1);
    yield {
      Case: `${name}, rank 10`,
      "f64, s": double.seconds.toFixed(1),
      "Pass GFLOP/s": double.passGflops.toFixed(0),
      "Of the micro-kernel's": percent(double.passGflops / ceiling),
      "f32, whole process": times(double.seconds / single.seconds),
      "f32, passes": times(single.passGflops / double.passGflops),
      "Serial share": percent(serialShare),
    };
  }
}

function* size(setting) {
  const cases = [["215x215x215"], ["464x464x464"], ["464x464x464", "--memory", "300M"], ["Kinetic"]];
  for (const [name, file, ...flags] of available(cases, setting)) {
    const rank = name === "Kinetic" ? 3 : 5;
    const { seconds, peakMb, report } = timeDecompose(file, ["--rank", rank, ...flags], setting.repeats);
    const entries = report.compressionRatio * report.parameters;
    yield {
      Case: [`${name}, rank ${rank}`, ...flags].join(" "),
      Entries: entries.toExponential(1),
      Seconds: seconds.toFixed(2),
      "Peak MB": peakMb.toFixed(0),
    };
  }
}

function* fast(setting) {
  for (const [name, file, rank] of available(
    [
      ["video", 10],
      ["video", 3],
      ["video6", 3],
    ],
    setting,
  )) {
    const reference = peerSeconds("reference", file, rank);
    const { seconds, report } = timeDecompose(file, ["--rank", rank, "--fast"], setting.repeats);
    yield {
      Case: `${name}, rank ${rank}`,
      Seconds: seconds.toFixed(1),
      "Against the reference": times(reference / seconds),
      Error: report.relativeError.toFixed(4),
      "Error of 20 plain sweeps": timeDecompose(file, ["--rank", rank], 1).report.relativeError.toFixed(4),
    };
  }
}

function* maxError(setting) {
  const cases = [
    ["jasper", 0.09],
    ["jasper", 0.06],
    ["jasper", 0.04],
    ["Kinetic", 0.03],
    ["COVID19_data", 0.3],
  ];
  for (const [name, file, target] of available(cases, setting)) {
    const { seconds, report } = timeDecompose(file, ["--max-error", target], setting.repeats);
    const uniform = [];
    do uniform.push(timeDecompose(file, ["--rank", uniform.length + 1], 1));
    while (uniform.at(-1).report.relativeError > target);
    yield {
      Case: `${name}, ${target}`,
      Ranks: report.ranks.join(", "),
      Parameters: report.parameters,
      Seconds: seconds.toFixed(1),
      "Uniform rank": uniform.length,
      "Its parameters": uniform.at(-1).report.parameters,
      "Seconds to try ranks in turn": uniform.reduce((total, each) => total + each.seconds, 0).toFixed(1),
    };
  }
}

module.exports = {
  speed: (setting) => againstPeers(HEADLINE, setting),
  odd: (setting) =>
    againstPeers(
      [
        ["311x293x331-float32", 7],
        ["83x79x89x71-int16", 6],
      ],
      setting,
    ),
  kernels,
  size,
  fast,
  "max-error": maxError,
};
