// The frame of a .trz file: its header, and the checksum around its coded cores. docs/trz.md specifies it.

import { checkCoreShapes, checkRingSize } from "../../base/core-shapes";
import { crc32ByTable } from "../../base/crc32";
import { DTYPES, type Dtype } from "../../base/dtype";
import { DamagedFile, TralsError } from "../../base/errors";
import { MAX_ORDER } from "../../base/limits";
import { range } from "../../base/numbers";
import type { Core, View } from "../../base/ring";
import { Model } from "./model";
import type { QuantizedCore } from "./quantized";
import { Decoder, Encoder } from "./range-coder";

const MAGIC = Array.from("\x89TRZ", (character) => character.charCodeAt(0));
const VERSION = 1;
/** The magic number, the version and the file's length. */
const PREFIX_BYTES = 9;
/** The relative error lies between the prefix and the rest of the header. */
const HEADER_AT = PREFIX_BYTES + 8;
const CHECKSUM_BYTES = 4;

/** What a file says beside its cores. */
export interface Description {
  /** Of the tensor that was compressed. */
  dtype: Dtype;
  relativeError: number;
  view: View;
}

export interface TrzFile extends Description {
  shapes: Core["shape"][];
  /** Decodes the cores. */
  cores(): QuantizedCore[];
}

/** Seven bits a byte, lowest first; the eighth says that more follow. */
const varint = (n: number): number[] => (n < 128 ? [n] : [128 + (n % 128), ...varint(Math.floor(n / 128))]);

const fieldsOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The coded cores alone. */
export function encodeCores(cores: readonly QuantizedCore[]): Uint8Array {
  const encoder = new Encoder();
  const model = new Model(encoder);
  for (const core of cores) model.codeCore(core);
  return encoder.finish();
}

export function encodeFile(cores: readonly QuantizedCore[], { dtype, relativeError, view }: Description): Uint8Array {
  const json = new TextEncoder().encode(Object.keys(view).length > 0 ? JSON.stringify(view) : "");
  const sizes = cores.flatMap(({ shape: [rank, size], isTransformed }) => [rank, 2 * size + Number(isTransformed)]);
  const header = [...[DTYPES.indexOf(dtype), cores.length, ...sizes, json.length].flatMap(varint), ...json];
  const coded = encodeCores(cores);
  const end = HEADER_AT + header.length + coded.length;
  const file = new Uint8Array(end + CHECKSUM_BYTES);
  file.set([...MAGIC, VERSION]);
  fieldsOf(file).setUint32(MAGIC.length + 1, file.length, true);
  fieldsOf(file).setFloat64(PREFIX_BYTES, relativeError, true);
  file.set(header, HEADER_AT);
  file.set(coded, HEADER_AT + header.length);
  fieldsOf(file).setUint32(end, crc32ByTable(file.subarray(0, end)), true);
  return file;
}

export const isTrz = (head: Uint8Array): boolean => MAGIC.every((byte, at) => head[at] === byte);

const damaged = (name: string, fault: string): TralsError =>
  new DamagedFile(`${name} is damaged: ${fault}. Copy it again, as binary, or compress the tensor again.`);

/** Refuses a file of `size` bytes by its start alone: one of a later version, or of the wrong length. */
export function checkPrefix(head: Uint8Array, size: number, name: string): void {
  if (!isTrz(head)) throw new TralsError(`${name} is not a .trz file. Name one that trals compress wrote.`);
  if (head.length < PREFIX_BYTES) throw damaged(name, `it is cut off after ${size} bytes`);
  const [version, length] = [head[MAGIC.length], fieldsOf(head).getUint32(MAGIC.length + 1, true)];
  if (version > VERSION)
    throw new TralsError(`${name} is of .trz version ${version}, but this trals reads up to ${VERSION}. Update trals.`);
  if (size < length) throw damaged(name, `it is cut off after ${size} of its ${length} bytes`);
  if (size > length) throw damaged(name, `it has ${size} bytes, but should end after ${length}`);
  if (version < 1 || size < HEADER_AT + CHECKSUM_BYTES) throw damaged(name, "its header is not valid");
}

/** Refuses a file whose last four bytes are not the CRC-32 `sum` of the others. */
export function checkSum(sum: number, end: Uint8Array, name: string): void {
  if (sum !== fieldsOf(end).getUint32(end.length - CHECKSUM_BYTES, true))
    throw damaged(name, "its checksum does not match");
}

/** Checks a whole file, and reads its header. */
export function decodeFile(file: Uint8Array, name: string): TrzFile {
  checkPrefix(file, file.length, name);
  const body = file.subarray(0, -CHECKSUM_BYTES);
  checkSum(crc32ByTable(body), file, name);

  let at = HEADER_AT;
  const next = (most: number): number => {
    let value = 0;
    for (let weight = 1; weight < 2 ** 35 && at < body.length; weight *= 128) {
      value += (body[at] % 128) * weight;
      if (body[at++] < 128 && value <= most) return value;
      if (value > most) break;
    }
    throw damaged(name, "its header is not valid");
  };
  const dtype = DTYPES[next(DTYPES.length - 1)];
  const modes = range(next(MAX_ORDER)).map(() => ({ rank: next(2 ** 32), code: next(2 ** 32) }));
  const rankAfter = (n: number): number => modes[(n + 1) % modes.length].rank;
  const shapes = modes.map(({ rank, code }, n): Core["shape"] => [rank, Math.floor(code / 2), rankAfter(n)]);
  checkCoreShapes(shapes, name);
  checkRingSize(shapes, name);
  const jsonBytes = next(body.length - at - 1);
  const json = new TextDecoder().decode(body.subarray(at, (at += jsonBytes)));

  const cores = (): QuantizedCore[] => {
    const model = new Model(new Decoder(body.subarray(at)));
    return shapes.map((shape, n) => {
      const fibres = shape[0] * shape[2];
      const core = {
        shape,
        isTransformed: modes[n].code % 2 === 1,
        stepCodes: new Int32Array(fibres),
        integers: new Float64Array(fibres * shape[1]),
      };
      model.codeCore(core);
      return core;
    });
  };
  const relativeError = fieldsOf(body).getFloat64(PREFIX_BYTES, true);
  return { dtype, relativeError, view: parseView(json, name), shapes, cores };
}

function parseView(json: string, name: string): View {
  try {
    return JSON.parse(json || "{}") as View;
  } catch {
    throw damaged(name, "its record of the crop and reshape is not JSON");
  }
}
