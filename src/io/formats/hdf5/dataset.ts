// A dataset's entries: in place if they lie side by side, and otherwise through the library, a hyperslab at a time.

import { TralsError } from "../../../base/errors";
import { excerpt } from "../../../base/excerpt";
import { clamp, product, sameNumbers } from "../../../base/numbers";
import { formatBytes } from "../../../base/text";
import { boxAt, boxCount } from "../../../core/contraction/grid";
import type { Encoding } from "../encoding";
import { contiguous, unpacked, type Sink, type StoredArray } from "../entries";
import { arrayName, EMPTY, refuse, unreadable, type Entries, type Refused } from "../format";
import type { Variable } from "../netcdf/conventions";
import { encodingOf, holdsNumbers } from "./datatype";
import type { Dataset, Group, Member } from "./library";
import type { Session } from "./session";

/** Deflate, shuffle, Fletcher-32, SZIP, N-bit and scale-offset are built in. */
const LAST_BUILT_IN_FILTER = 6;
/** The others that can be read: each one's registered number, and its plugin. */
const PLUGINS: Partial<Record<number, string>> = {
  307: "bz2",
  32000: "lzf",
  32001: "blosc",
  32004: "lz4",
  32008: "bshuf",
  32015: "zstd",
  32022: "bitgroom",
  32023: "bitround",
  32026: "blosc2",
};
/** Which of Blosc's parameters names its codec. */
const BLOSC_CODEC_AT = 6;
const BLOSC_SNAPPY = 3;

const SLAB_BYTES = 2 ** 22;
/** The library keeps several kilobytes for each chunk that a hyperslab touches. */
const SLAB_CHUNKS = 1024;
/** A filtered chunk is held packed, unpacked in a buffer that grows by doubling, unshuffled, and as the hyperslab. */
const CHUNK_COPIES = 5;
/** So that those copies fit in h5wasm's 2G. */
const MAX_CHUNK_BYTES = 384 * 2 ** 20;
/** The library and its thread, with a hyperslab and its caches. A measured peak, less what Node is allowed anyway. */
const LIBRARY_BYTES = 24 * 2 ** 20;

const isElsewhere = (where: string): string =>
  `${where}, and trals does not follow links to other files. Name that file itself, or copy the data into this one`;

/** The refusal of a member that is neither a group nor a dataset. */
export function refuseMember(session: Session, key: string, member: Exclude<Member, Group | Dataset>): Refused {
  const [{ file }, detail] = [session, excerpt(member.detail)];
  if (member.kind === "external")
    return refuse(file, key, unreadable("external link", isElsewhere(`is an external link to ${detail}`)));
  const reason = unreadable("damaged", `is damaged: HDF5 reports "${detail}". Copy or save it again`);
  return { ...refuse(file, key, reason), mayBeMeant: true };
}

/** Readies the library for a dataset, and for any that it is a virtual view of. Returns the largest filtered chunk. */
async function prepare(session: Session, dataset: Dataset, name: string, seen: number[] = []): Promise<number> {
  const { metadata, filters, isExternal, address } = dataset;
  if (isExternal) throw new TralsError(`${name} ${isElsewhere("keeps its entries in an external file")}.`);
  if (metadata.enum_type && !metadata.littleEndian) {
    throw new TralsError(
      `${name} is a big-endian enumeration in chunks, which h5wasm cannot read. Save it as integers.`,
    );
  }
  for (const filter of filters.filter(({ id }) => id > LAST_BUILT_IN_FILTER)) {
    const isSnappy = PLUGINS[filter.id] === "blosc" && filter.cd_values[BLOSC_CODEC_AT] === BLOSC_SNAPPY;
    const plugin = isSnappy ? undefined : PLUGINS[filter.id];
    if (!plugin) {
      throw new TralsError(
        `${name} is packed by HDF5 filter ${filter.id}${filter.name && ` (${excerpt(filter.name)})`}${isSnappy ? " over Snappy" : ""}, which trals lacks. ` +
          `Save it again with compression="gzip", or run h5repack -f GZIP=1.`,
      );
    }
    await session.call("addPlugin", plugin);
  }
  let largest = filters.length > 0 ? product(metadata.chunks ?? []) * metadata.size : 0;
  // The library would put the fill value wherever a source is out of its reach.
  for (const { file_name: fileName, dset_name: path } of metadata.virtual_sources ?? []) {
    if (fileName !== ".")
      throw new TralsError(`${name} ${isElsewhere(`is a virtual view of the external ${excerpt(fileName)}`)}.`);
    const source = await session.call("find", path, []);
    if (source?.kind !== "dataset" || [address, ...seen].includes(source.address)) {
      throw new TralsError(
        `${name} is a virtual view of ${excerpt(path)}, which this file lacks. Save it as a plain dataset.`,
      );
    }
    largest = Math.max(largest, await prepare(session, source, name, [address, ...seen]));
  }
  return largest;
}

/** The shape of a hyperslab of whole chunks, so that each is unpacked once. It grows along the last axes, for long runs. */
function slabShape({ metadata, filters }: Dataset): number[] {
  const { shape, chunks, size } = metadata;
  const isDivisible = !chunks || (filters.length === 0 && product(chunks) * size > SLAB_BYTES);
  const slab = shape!.map((length, axis) => (isDivisible ? 1 : Math.min(chunks[axis], length)));
  let room = Math.min(SLAB_BYTES / (product(slab) * size), isDivisible ? Infinity : SLAB_CHUNKS);
  for (let axis = slab.length - 1; axis >= 0; axis--) {
    const count = clamp(Math.floor(room), 1, Math.ceil(shape![axis] / slab[axis]));
    slab[axis] *= count;
    room /= count;
  }
  return slab;
}

async function readSlabs(session: Session, dataset: Dataset, array: StoredArray, sink: Sink): Promise<void> {
  const { path, metadata } = dataset;
  const { itemBytes } = array.encoding;
  // An element of an array type is several entries, which are one more axis to the sink.
  const inner = metadata.size / itemBytes;
  const step = session.shared.length - (session.shared.length % itemBytes);
  const whole = [...array.shape.slice(0, metadata.shape!.length), inner];
  session.signal = sink.signal;
  if (metadata.shape!.includes(0)) return;
  const slabs = { shape: metadata.shape!, extents: slabShape(dataset) };
  for (let index = 0; index < boxCount(slabs); index++) {
    const slab = boxAt(slabs, index);
    const box = { start: [...slab.start, 0], shape: [...slab.shape, inner] };
    const bytes = product(slab.shape) * metadata.size;
    await session.call("read", path, slab, bytes);
    for (let done = 0; done < bytes; done += step) {
      const count = Math.min(step, bytes - done);
      await session.call("share", done, count);
      await sink.putBox(whole, box, session.shared.subarray(0, count), done / itemBytes);
    }
  }
}

/** A dataset as h5py gives it, or with missing entries after those up to `extent`. */
export function storedDataset(
  session: Session,
  key: string,
  dataset: Dataset,
  extent = dataset.metadata.shape ?? [0],
): Pick<Variable, "shape" | "stored" | "isShort" | "isContiguous" | "open"> | Refused {
  const { file } = session;
  const { metadata, start, bits } = dataset;
  const name = arrayName(file, key);
  const type = metadata.array_type ?? metadata;
  const shape = [...extent, ...(metadata.array_type?.shape ?? [])];
  const isInPlace = start !== undefined && !dataset.isExternal;
  // The library gives little-endian entries, whatever the file has.
  const stored = encodingOf(type, isInPlace && !type.littleEndian, bits);
  if ("why" in stored) return refuse(file, key, stored, holdsNumbers(stored) ? shape : []);
  if (shape.includes(0)) return refuse(file, key, EMPTY);

  const isShort = !sameNumbers(extent, metadata.shape!);
  async function open(encoding: Encoding): Promise<Entries> {
    const array = { name, shape, encoding, isShort };
    if (isInPlace) return contiguous(file, array, start);
    const chunkBytes = await prepare(session, dataset, name);
    if (chunkBytes > MAX_CHUNK_BYTES) {
      throw new TralsError(
        `${name} has packed chunks of ${formatBytes(chunkBytes)}, and the limit is ${formatBytes(MAX_CHUNK_BYTES)}. ` +
          `Save it again with smaller chunks, or with none.`,
      );
    }
    const heldBytes = LIBRARY_BYTES + CHUNK_COPIES * chunkBytes;
    return unpacked(file, array, (sink) => readSlabs(session, dataset, array, sink), heldBytes);
  }
  return { shape, stored, isShort, isContiguous: isInPlace, open };
}

/** Every member under the root, each under its first name alone. A group is entered only if `enter` agrees. */
export async function walk(session: Session, wanted: string[], enter: (group: Group) => boolean): Promise<Member[]> {
  const root = (await session.call("find", "", [])) as Group;
  const seen = new Set([root.address]);
  const members: Member[] = [];
  async function visit(path: string): Promise<void> {
    for (const member of await session.call("membersOf", path, wanted)) {
      if ("address" in member && seen.size === seen.add(member.address).size) continue;
      members.push(member);
      if (member.kind === "group" && enter(member)) await visit(member.path);
    }
  }
  await visit(root.path);
  return members;
}
