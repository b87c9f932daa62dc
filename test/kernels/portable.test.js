// The kernels' tests again, on the module without fused multiply-adds. Jest gives each file its own `process.env`.
process.env.TRALS_FMA = "0";

const { multiply } = require("../support/seams/core");
const { get, inRuntime, put } = require("../support/runtime");

test("TRALS_FMA=0 rounds each product before it adds it", () =>
  inRuntime(() => {
    const [above, below] = [1 + 2 ** -30, 1 - 2 ** -30];
    const sum = multiply(put({ shape: [1, 2], data: [-1, above] }), put({ shape: [2, 1], data: [1, below] }));
    expect(get(sum).data[0]).toBe(0); // Fused, it would be −2⁻⁶⁰.
  }));

for (const file of ["entries", "factorisations", "gemm"]) describe(file, () => void require(`./${file}.test`));
