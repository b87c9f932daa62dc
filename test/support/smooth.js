const { tensorOf, unravel } = require("./plain");

const SHAPE = [24, 28, 32];

/** sin(5a + 3bc) + exp(−8((a − 0.4)² + (b − c)²)) on the unit cube, plus an offset: smooth, and of no exact low rank. */
const smooth = (offset = 0) =>
  tensorOf(SHAPE, (flat) => {
    const [a, b, c] = unravel(flat, SHAPE).map((index, mode) => index / (SHAPE[mode] - 1));
    return Math.sin(5 * a + 3 * b * c) + Math.exp(-8 * ((a - 0.4) ** 2 + (b - c) ** 2)) + offset;
  });

/** 1 where `holds(...index)`, else 0. */
const maskOf = (shape, holds) => tensorOf(shape, (flat) => Number(holds(...unravel(flat, shape))));

const filledAt = (x, mask, value) => ({
  shape: x.shape,
  data: x.data.map((entry, flat) => (mask.data[flat] ? value : entry)),
});

const complement = (mask) => tensorOf(mask.shape, (flat) => 1 - mask.data[flat]);

module.exports = { smooth, maskOf, filledAt, complement };
