// The innermost loop of GEMM: MR rows of C, each PANEL_BYTES wide (8 of f64, 16 of f32), held in registers.
// V8 keeps all of a step's loads alive at once, so 8 sums + 6 loads + 1 product is the most that x64 holds. A plain
// multiply and add gives the same bits on every CPU. Adjacent vectors go through one base pointer, which lets V8's
// revectoriser fuse them.

export const MR: i32 = 2;
export const PANEL_BYTES: i32 = 64;

const ZEROS: usize = memory.data(PANEL_BYTES, 16);

function addProduct<T>(sum: v128, a: v128, b: v128): v128 {
  return v128.add<T>(sum, v128.mul<T>(a, b));
}

/** Stores one row of a tile plus the row at `addend`. A branch here would cost the revectoriser a third of its gain. */
function putRow<T>(c: usize, addend: usize, c0: v128, c1: v128, c2: v128, c3: v128): void {
  const r0 = v128.add<T>(v128.load(addend), c0),
    r1 = v128.add<T>(v128.load(addend, 16), c1);
  const r2 = v128.add<T>(v128.load(addend, 32), c2),
    r3 = v128.add<T>(v128.load(addend, 48), c3);
  v128.store(c, r0);
  v128.store(c, r1, 16);
  v128.store(c, r2, 32);
  v128.store(c, r3, 48);
}

/** Rows `top` and `bottom` of C ← (or +=) a·b, for a packed k × MR panel `a` and a packed panel `b` of k rows. */
export function twoRows<T>(k: i32, a: usize, b: usize, top: usize, bottom: usize, accumulate: bool): void {
  let c00 = i64x2(0, 0),
    c01 = c00,
    c02 = c00,
    c03 = c00;
  let c10 = c00,
    c11 = c00,
    c12 = c00,
    c13 = c00;
  const end = b + k * PANEL_BYTES;
  while (b < end) {
    const a0 = v128.load_splat<T>(a),
      a1 = v128.load_splat<T>(a, sizeof<T>());
    const b0 = v128.load(b),
      b1 = v128.load(b, 16),
      b2 = v128.load(b, 32),
      b3 = v128.load(b, 48);
    c00 = addProduct<T>(c00, a0, b0);
    c01 = addProduct<T>(c01, a0, b1);
    c02 = addProduct<T>(c02, a0, b2);
    c03 = addProduct<T>(c03, a0, b3);
    c10 = addProduct<T>(c10, a1, b0);
    c11 = addProduct<T>(c11, a1, b1);
    c12 = addProduct<T>(c12, a1, b2);
    c13 = addProduct<T>(c13, a1, b3);
    a += MR * sizeof<T>();
    b += PANEL_BYTES;
  }
  inline.always(putRow<T>(top, select(top, ZEROS, accumulate), c00, c01, c02, c03));
  inline.always(putRow<T>(bottom, select(bottom, ZEROS, accumulate), c10, c11, c12, c13));
}

/** As `twoRows`, for the last row of an odd count. */
export function oneRow<T>(k: i32, a: usize, b: usize, row: usize, accumulate: bool): void {
  let c0 = i64x2(0, 0),
    c1 = c0,
    c2 = c0,
    c3 = c0;
  const end = b + k * PANEL_BYTES;
  while (b < end) {
    const a0 = v128.load_splat<T>(a);
    c0 = addProduct<T>(c0, a0, v128.load(b));
    c1 = addProduct<T>(c1, a0, v128.load(b, 16));
    c2 = addProduct<T>(c2, a0, v128.load(b, 32));
    c3 = addProduct<T>(c3, a0, v128.load(b, 48));
    a += MR * sizeof<T>();
    b += PANEL_BYTES;
  }
  inline.always(putRow<T>(row, select(row, ZEROS, accumulate), c0, c1, c2, c3));
}
