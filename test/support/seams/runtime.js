// What tests use of src/runtime and src/host.
module.exports = {
  ...require("../../../dist/host/mpi/hosts"),
  ...require("../../../dist/host/node/host"),
  ...require("../../../dist/host/node/machine"),
  ...require("../../../dist/runtime/budget"),
  ...require("../../../dist/runtime/host"),
  ...require("../../../dist/runtime/runtime"),
  ...require("../../../dist/runtime/tuning"),
  kernelLoader: require("../../../dist/runtime/kernels"),
};
