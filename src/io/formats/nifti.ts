// NIfTI-1 and NIfTI-2, with the values of nibabel's get_fdata().

import type { Dtype } from "../../base/dtype";
import { damaged, TralsError, truncated } from "../../base/errors";
import { range, sameNumbers } from "../../base/numbers";
import { plain, recoded, rescaling, type Encoding } from "./encoding";
import { contiguous } from "./entries";
import { Fields } from "./fields";
import {
  COMPLEX,
  EMPTY,
  refuse,
  unreadable,
  type Catalogue,
  type Entries,
  type Format,
  type Listed,
  type Unreadable,
} from "./format";
import { partnerOf } from "./headers";
import { OpenFile } from "./open-file";
import { startsWith } from "./sniff";

const HEADER_BYTES = { 1: 348, 2: 540 };
const MAGIC_AT = { 1: 344, 2: 4 };
/** In a single file, these follow the header and say whether it has extensions. */
const EXTENDER_BYTES = 4;
const MAX_MODES = 7;

const DTYPES: Partial<Record<number, Dtype>> = {
  2: "uint8",
  4: "int16",
  8: "int32",
  16: "float32",
  64: "float64",
  256: "int8",
  512: "uint16",
  768: "uint32",
  1024: "int64",
  1280: "uint64",
};

const REFUSED: [codes: number[], Unreadable][] = [
  [[32, 1792, 2048], COMPLEX],
  [
    [128, 2304],
    unreadable("RGB", "holds RGB colours, not one number for each voxel. Save the channels as a further mode"),
  ],
  [[1536], unreadable("long double", "holds long doubles, whose layout differs between machines. Save it as float64")],
];

interface Header {
  version: 1 | 2;
  /** Whether the entries are in a .img file of their own. */
  isPair: boolean;
  fields: Fields;
}

/** The header's first field is its size, which gives the version and the byte order. */
async function readHeader({ input }: OpenFile): Promise<Header | undefined> {
  const first = await input.head(4);
  for (const version of [1, 2] as const) {
    const size = HEADER_BYTES[version];
    if (first.length < 4 || ![first.readInt32LE(), first.readInt32BE()].includes(size)) continue;
    const fields = new Fields(await input.head(size), first.readInt32BE() === size, input.name);
    if (fields.bytes.length < size) throw truncated(input.name, "a NIfTI header", size, fields.bytes.length);
    const isPair = !startsWith(fields.bytes, `n+${version}\0`, MAGIC_AT[version]);
    if (!isPair || startsWith(fields.bytes, `ni${version}\0`, MAGIC_AT[version])) return { version, isPair, fields };
  }
  return undefined;
}

function shapeOf({ version, fields }: Header, name: string): number[] {
  const [modes, ...sizes] = range(MAX_MODES + 1).map((n) =>
    version === 1 ? fields.signed(40 + 2 * n, 2) : fields.signed(16 + 8 * n, 8),
  );
  if (modes < 1 || modes > MAX_MODES)
    throw damaged(name, `it claims ${modes} dimensions, where NIfTI has 1 to ${MAX_MODES}`);
  let shape = sizes.slice(0, modes);
  if (version === 1) {
    // FreeSurfer's two ways round the 16-bit sizes: one in `glmin`, and one for its standard surface.
    if (sameNumbers(shape.slice(0, 3), [-1, 1, 1])) shape[0] = fields.signed(144, 4);
    if (sameNumbers(shape.slice(0, 3), [27307, 1, 6])) shape.splice(0, 3, 163842, 1, 1);
  } else {
    // A CIFTI-2 matrix, known by its intent code, leaves the dimensions of space and time unused.
    const isCifti = Math.floor(fields.signed(504, 4) / 100) === 30 && sameNumbers(shape.slice(0, 4), [1, 1, 1, 1]);
    if (isCifti && modes > 4) shape = shape.slice(4);
  }
  if (shape.some((size) => size < 0)) throw damaged(name, "one of its sizes is negative");
  return shape;
}

/** A slope of 0, or one that is not finite, means that the entries are not scaled. */
function scaled(stored: Encoding, { version, fields }: Header, name: string): Encoding {
  const [slope, intercept] = [0, 1].map((n) =>
    version === 1 ? fields.float(112 + 4 * n, 4) : fields.float(176 + 8 * n, 8),
  );
  if (slope === 0 || !Number.isFinite(slope) || (slope === 1 && intercept === 0)) return stored;
  if (!Number.isFinite(intercept)) throw damaged(name, `its scl_inter is ${intercept}`);
  return recoded(stored, "float64", rescaling(slope, intercept));
}

function startOf({ version, isPair, fields }: Header, name: string): number {
  const offset = version === 1 ? Math.trunc(fields.float(108, 4)) : fields.signed(168, 8);
  if (!Number.isSafeInteger(offset) || offset < 0) throw damaged(name, `its vox_offset is ${offset}`);
  return isPair ? offset : Math.max(offset, HEADER_BYTES[version] + EXTENDER_BYTES);
}

/** The .img beside a .hdr, which is closed with it. */
async function openImage(file: OpenFile): Promise<OpenFile> {
  const path = partnerOf(file.path, "hdr", "img");
  if (path === undefined) {
    throw new TralsError(
      `${file.input.name} is only the header of a NIfTI pair. Put its .img file beside it, or save one .nii.`,
    );
  }
  const image = await OpenFile.open(path, file.options);
  file.onClose(() => image.close());
  return image;
}

function listImage(file: OpenFile, header: Header, named?: OpenFile): Listed {
  const { name } = file.input;
  const { version, isPair, fields } = header;
  const [shape, code] = [shapeOf(header, name), fields.signed(version === 1 ? 70 : 12, 2)];
  const dtype = DTYPES[code];
  if (!dtype) {
    const unknown = unreadable("unknown", `has datatype ${code}, which trals does not read. Save it as float32`);
    return refuse(file, undefined, REFUSED.find(([codes]) => codes.includes(code))?.[1] ?? unknown);
  }
  if (shape.includes(0)) return refuse(file, undefined, EMPTY);
  const [encoding, start] = [scaled(plain(dtype, fields.bigEndian), header, name), startOf(header, name)];
  async function open(): Promise<Entries> {
    const image = named ?? (isPair ? await openImage(file) : file);
    return contiguous(image, { name: image.input.name, shape, encoding }, start);
  }
  return { dtype: encoding.dtype, shape, order: "F", open };
}

/** The pair whose .img is `image`, if there is one. Only the .hdr beside it can tell. */
export async function openByImage(image: OpenFile): Promise<Catalogue | undefined> {
  const path = /\.img(\.gz)?$/i.test(image.path) && partnerOf(image.path, "img", "hdr");
  if (!path) return undefined;
  using file = await OpenFile.open(path, image.options);
  const header = await readHeader(file);
  if (!header?.isPair) return undefined;
  const listed = listImage(file, header, image);
  return { list: () => [listed] };
}

export const open: Format = async (file) => {
  const header = await readHeader(file);
  const image = header && listImage(file, header);
  return image && { list: () => [image] };
};
