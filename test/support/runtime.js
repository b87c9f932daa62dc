require("../.."); // Installs the host.
const { clone, fromValues, valuesOf } = require("./seams/core");
const { tuning, withRuntime } = require("./seams/runtime");

const METHODS = ["als", "ne", "qr", "qrne", "auto"];

const inRuntime = (compute) => withRuntime({ serial: 0, task: 0 }, { threads: 1 }, compute);

const put = ({ shape, data }) => fromValues(shape, data);

const get = (tensor) => ({ shape: [...tensor.shape], data: valuesOf(clone(tensor)).slice() });

/** Runs with other slab sizes and the like, so that a small tensor takes the paths of a large one. */
async function tuned(settings, run) {
  const before = { ...tuning };
  Object.assign(tuning, settings);
  try {
    return await run();
  } finally {
    Object.assign(tuning, before);
  }
}

module.exports = { METHODS, inRuntime, put, get, tuned };
