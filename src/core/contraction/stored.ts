// The one abstraction between the passes and the bytes: a dense tensor, in the heap or in a file, read a box at a time.

import { ITEM_BYTES, type Dtype } from "../../base/dtype";
import { product } from "../../base/numbers";
import { clone, copyInto } from "../linalg/copy";
import { arrange, label, type Label, type Labelled } from "../linalg/labelled";
import { bytesOf, denseStrides, empty, sizeOf, slice, type Box, type Tensor } from "../linalg/tensor";
import { allocate, bytesAt, onRelease } from "../../runtime/heap";
import { host } from "../../runtime/host";
import { kernels } from "../../runtime/kernels";
import { hasRoomFor } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import { offsetOf, wholeBox } from "./grid";

export interface FilePlace {
  fd: number;
  offset: number;
  bigEndian: boolean;
  /** For messages. */
  name: string;
  /** The shape of the tensor in the file, if this one is only a box of it. */
  outer?: readonly number[];
}

/** The box that this process holds, of a tensor that is divided among several. See `part.ts`. */
export interface Part extends Box {
  /** The modes of the box's axes. Tensors that are contracted from it have only some of them. */
  readonly labels: readonly Label[];
  /** The shape of the largest part, by mode. */
  readonly largest: readonly number[];
  /** How many processes hold a part. */
  readonly holders: number;
}

export interface Stored {
  readonly dtype: Dtype;
  /** The axes in memory order, slowest first. A Fortran-order tensor has its modes reversed. */
  readonly shape: readonly number[];
  readonly labels: readonly Label[];
  /** A power of two that multiplies each entry as it is read. */
  readonly scale: number;
  /** An address in the heap, or a place in a file. */
  readonly place: number | FilePlace;
  /** If there is one, `place` holds that alone, while `shape` is still the whole tensor's. */
  readonly part?: Part;
  /** The same tensor, rounded to float32 once and for all. Only float32 passes read it. */
  readonly narrowed?: Stored;
}

/** Tensors up to this size are part of every footprint, and never worth a file. */
const SMALL_BYTES = 1 << 20;

export const storedBytes = (x: Pick<Stored, "dtype" | "shape">): number => sizeOf(x) * ITEM_BYTES[x.dtype];

export const fitsInHeap = (bytes: number, keepFree = 0): boolean =>
  bytes <= Math.min(SMALL_BYTES, tuning.residentBytes) || hasRoomFor(bytes, keepFree);

/** A tensor that lasts as long as the current scope: in the heap if the memory bound allows, else in a temporary file. */
export function allocateStored(dtype: Dtype, shape: readonly number[], labels: readonly Label[], keepFree = 0): Stored {
  const bytes = storedBytes({ dtype, shape });
  if (fitsInHeap(bytes, keepFree)) return { dtype, shape, labels, scale: 1, place: allocate(bytes) };
  const { files } = host;
  if (!files) throw host.memoryRefused(bytes);
  const file = files.spill(bytes);
  onRelease(() => files.close(file.fd));
  return { dtype, shape, labels, scale: 1, place: { ...file, offset: 0, bigEndian: false } };
}

/** A dense tensor of the heap, as a stored one. */
export const asStored = ({ dtype, shape, labels, address }: Labelled): Stored => ({
  dtype,
  shape,
  labels,
  scale: 1,
  place: address,
});

/** Where x's entry at a dense offset lies. */
export function placeAt({ dtype, place }: Stored, offset: number): Stored["place"] {
  const bytes = offset * ITEM_BYTES[dtype];
  return typeof place === "number" ? place + bytes : { ...place, offset: place.offset + bytes };
}

/** A box of a tensor in a file, as a tensor of its own, in the same file. */
export const windowOn = (x: Stored, { start, shape }: Box): Stored => ({
  ...x,
  shape,
  place: { ...(placeAt(x, offsetOf(x.shape, start)) as FilePlace), outer: x.shape },
});

/** The entries of a box as they are stored, unscaled: a view of the heap, or a dense copy from the file. */
export function readBox(x: Stored, box: Box): Labelled {
  const view = stageBox(x, box);
  if (typeof x.place !== "number") readFileBox(view, x, box);
  return view;
}

/** Reads a box of a tensor in a file into a dense tensor. */
export function readFileBox(dense: Tensor, x: Stored, box: Box): void {
  const file = x.place as FilePlace;
  forEachRun(dense, x, box, (bytes, offset) => host.files!.read(file.fd, bytes, file.offset + offset, file.name));
  if (file.bigEndian) kernels.swapBytes(sizeOf(dense), ITEM_BYTES[x.dtype], dense.address);
}

/** Where to put the entries of a box. `commitBox` then makes them part of x. */
export function stageBox(x: Stored, box: Box): Labelled {
  if (x.part) throw new Error("A divided tensor was read as a whole one");
  if (typeof x.place !== "number") return label(empty(box.shape, x.dtype), x.labels);
  const { place: address, dtype, shape, labels } = x;
  return slice({ address, dtype, shape, strides: denseStrides(shape), labels }, box);
}

export function commitBox(x: Stored, box: Box, staged: Tensor): void {
  if (typeof x.place !== "number") forEachRun(staged, x, box, (bytes, offset) => writeBytes(x, offset, bytes));
}

export function writeBox(x: Stored, box: Box, entries: Tensor): void {
  const staged = stageBox(x, box);
  copyInto(staged, entries);
  commitBox(x, box, staged);
}

/** Overwrites x's bytes from `offset` on. */
export function writeBytes({ place }: Stored, offset: number, bytes: Uint8Array): void {
  if (typeof place === "number") bytesAt(place + offset, bytes.length).set(bytes);
  else host.files!.write(place.fd, bytes, place.offset + offset, place.name);
}

/** A dense float64 copy of a small tensor, scaled, with its axes in the given order. */
export const gather = (x: Stored, labels: readonly Label[]): Labelled =>
  label(clone(arrange(readBox(x, wholeBox(x)), labels), x.scale), labels);

/** Pairs each contiguous run of a box, by its byte offset in x, with its bytes in the box's dense copy. */
function forEachRun(dense: Tensor, x: Stored, box: Box, visit: (bytes: Uint8Array, offset: number) => void): void {
  const { outer = x.shape } = x.place as FilePlace;
  const strides = denseStrides(outer).map((stride) => stride * ITEM_BYTES[x.dtype]);
  const lastCut = Math.max(
    box.shape.findLastIndex((size, axis) => size < outer[axis]),
    0,
  );
  const runBytes = product(box.shape.slice(lastCut)) * ITEM_BYTES[x.dtype];
  const bytes = bytesOf(dense);
  let done = 0;
  const walk = (axis: number, offset: number): void => {
    if (axis === lastCut) return visit(bytes.subarray(done, (done += runBytes)), offset);
    for (let index = 0; index < box.shape[axis]; index++) walk(axis + 1, offset + index * strides[axis]);
  };
  walk(0, offsetOf(outer, box.start) * ITEM_BYTES[x.dtype]);
}
