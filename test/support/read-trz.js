// A reader of .trz files that follows docs/trz.md word for word, and shares no code with the product.

function decoderOf(stream) {
  let [at, range, value] = [0, 2 ** 32, 0];
  const shift = () => (value = 256 * value + (stream[at++] ?? 0));
  while (at < 4) shift();
  const contexts = new Map();
  return (name) => {
    const context = contexts.get(name) ?? { p: 32768, d: 2 };
    const split = Math.floor((range * context.p) / 65536);
    const bit = value >= split ? 1 : 0;
    [value, range] = bit ? [value - split, range - split] : [value, split];
    for (; range < 2 ** 24; range *= 256) shift();
    const p = context.p + Math.trunc(((bit ? 0 : 65536) - context.p) / context.d);
    if (name) contexts.set(name, { p, d: Math.min(context.d + 1, 128) });
    return bit;
  };
}

/** Returns the cores, as { shape, data } in C order. */
function readTrz(file) {
  let at = 17;
  const varint = () => (file[at] < 128 ? file[at++] : file[at++] - 128 + 128 * varint());
  const [, order] = [varint(), varint()];
  const modes = Array.from({ length: order }, () => [varint(), varint()]);
  const viewBytes = varint();
  const bit = decoderOf(file.subarray(at + viewBytes, -4));

  const digits = (count) => Array.from({ length: count }).reduce((sum) => 2 * sum + bit(), 0);
  const unary = (name, limit, count = 0) =>
    count < limit && bit(`${name} ${count}`) ? unary(name, limit, count + 1) : count;
  const golomb = (name, limit, n = unary(name, limit)) => 2 ** n + digits(n) - 1;
  const signed = (magnitude) => (magnitude && bit() ? -magnitude : magnitude);
  const sizeOf = (n, b = n.toString(2).length) => (n < 2 ? n : 2 * b - 4 + Math.floor(n / 2 ** (b - 2)));

  let [used, code] = [1, 0];
  return modes.map(([left, tag], n) => {
    const [size, right] = [Math.floor(tag / 2), modes[(n + 1) % order][0]];
    const data = new Float64Array(left * size * right);
    let opening = 256;
    for (let fibre = 0; fibre < left * right; fibre++) {
      if (!(used = bit(`used ${used}`))) continue;
      code += signed(golomb("step", 16));
      let [near, far] = [opening, opening];
      const q = Array.from({ length: size }, (_, i) => {
        const e = Math.floor((near + far) / 2);
        const s = Math.max(Math.floor(e / 512) - 1, 0);
        const c = sizeOf(e - 512 * s);
        const u = unary(`size ${c}`, 10);
        const m = (u === 10 ? u + golomb("escape", 52) : u) * 2 ** s + digits(s);
        const seen = 256 * sizeOf(m);
        near += Math.floor((seen - near) / Math.min(i + 2, 3));
        far += Math.floor((seen - far) / Math.min(i + 2, 12));
        if (i === 0) opening = near;
        return signed(m);
      });
      const step = (1 + (code - 4 * Math.floor(code / 4)) / 4) * 2 ** Math.floor(code / 4);
      const basis = (k, i) => Math.sqrt((k ? 2 : 1) / size) * Math.cos((Math.PI * k * (2 * i + 1)) / (2 * size));
      for (let i = 0; i < size; i++) {
        const value = tag % 2 ? q.reduce((sum, integer, k) => sum + integer * basis(k, i), 0) : q[i];
        data[(Math.floor(fibre / right) * size + i) * right + (fibre % right)] = step * value;
      }
    }
    return { shape: [left, size, right], data };
  });
}

module.exports = { readTrz };
