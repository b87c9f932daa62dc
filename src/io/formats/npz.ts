import { listMembers } from "../archives/zip";
import type { Member } from "../archives/zip-member";
import { TralsError } from "../../base/errors";
import { writeFully } from "../files/io";
import { temporaryName } from "../files/temporary";
import { isMultiway, type Entries, type Format, type Listed, type TensorData } from "./format";
import { checkSize, readHeader, readRawHeader, warnOfMore, type Header } from "./npy";
import type { OpenFile } from "./open-file";
import { isNpy, isZip, SNIFF_BYTES } from "./sniff";

/** A member that cannot be read may have been the array meant, so it counts: another is never taken in its place. */
async function mayBeArray(member: Member): Promise<boolean> {
  if (member.fileName.endsWith("/") || member.fileName.startsWith("__MACOSX/")) return false;
  return member.fileName.endsWith(".npy") || member.head(SNIFF_BYTES).then(isNpy, () => true);
}

function refuseForeignArchive(members: Member[], name: string): void {
  const has = (key: string): boolean => members.some((member) => member.key === key);
  if (["format", "shape", "data"].every(has) && ["indptr", "row", "coords", "offsets"].some(has)) {
    throw new TralsError(
      `${name} is a SciPy sparse matrix, and trals fits dense tensors. ` +
        `Convert it: np.save('x.npy', scipy.sparse.load_npz(path).toarray()).`,
    );
  }
  if (members.some(({ fileName }) => fileName.endsWith("/data.pkl")) && members.every((m) => m.key === m.fileName)) {
    throw new TralsError(
      `${name} is a PyTorch pickle, which is never evaluated. Convert it: np.save('x.npy', torch.load(path).numpy()).`,
    );
  }
}

/** A stored member is read in place, once its CRC has been checked. */
function entriesOf(file: OpenFile, member: Member, header: Header): Entries {
  const { name, size } = member;
  checkSize(header, size, name);
  if (size > header.end) warnOfMore(file, name, size - header.end);

  async function load(signal: AbortSignal): Promise<TensorData> {
    const copy = member.isStored ? undefined : file.temporary(size, name);
    let done = 0;
    for await (const chunk of member.chunks()) {
      signal.throwIfAborted();
      if (copy !== undefined) writeFully(copy, chunk, null, temporaryName());
      file.options.onUnpack?.({ name, done: (done += chunk.length), total: size });
    }
    if (copy !== undefined) return { fd: copy, offset: header.start };
    return { fd: file.input.fd, offset: (await member.locate()) + header.start };
  }
  return { bigEndian: header.bigEndian, load };
}

async function arrayIn(file: OpenFile, member: Member): Promise<Listed> {
  const { key } = member;
  try {
    const header = await readHeader(member);
    const { dtype, shape, order } = header;
    return { key, dtype, shape, order, open: () => entriesOf(file, member, header) };
  } catch (error) {
    if (!(error instanceof TralsError)) throw error;
    // Labels and the like ride along with a tensor, and are known by their header not to be it.
    const header = await readRawHeader(member).catch(() => undefined);
    return { key, kind: "unreadable", refusal: error.message, mayBeMeant: !header || isMultiway(header.shape) };
  }
}

export const open: Format = async (file) => {
  if (!isZip(await file.head())) return undefined;
  const members = await listMembers(file.input);
  refuseForeignArchive(members, file.input.name);
  return {
    async list() {
      const arrays: Listed[] = [];
      for (const member of members) {
        file.options.signal?.throwIfAborted();
        if (await mayBeArray(member)) arrays.push(await arrayIn(file, member));
      }
      return arrays;
    },
    // As in np.load, a full name wins over one without ".npy".
    async find(key) {
      const member = members.findLast(({ fileName }) => fileName === key) ?? members.findLast((m) => m.key === key);
      return member && (await arrayIn(file, member));
    },
  };
};
