// Prints the micro-kernel's best GFLOP/s on one thread, with its operands in L1.

require("../.."); // Installs the host.
const runtime = require("../../dist/runtime/kernels");
const { withRuntime } = require("../../dist/runtime/runtime");

void withRuntime({ serial: 0, task: 0 }, { threads: 1 }, () => {
  const rates = Array.from({ length: 25 }, () => {
    const began = performance.now();
    return runtime.kernels.exerciseMicrokernel(100000) / (performance.now() - began) / 1e6;
  });
  console.log(Math.max(...rates));
});
