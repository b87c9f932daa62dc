import type { Member } from "../archives/zip-member";
import { TralsError } from "../base/errors";
import { excerpt } from "../base/excerpt";
import { formatShape } from "../base/text";
import { readRawHeader } from "./npy";
import { isNpy, SNIFF_BYTES } from "./sniff";

const MAX_LISTED = 50;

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

async function listArrays(arrays: Member[]): Promise<string> {
  const items: string[] = [];
  for (const member of arrays.slice(0, MAX_LISTED)) {
    const shape = await readRawHeader(member).then(
      (header) => excerpt(formatShape(header.shape)),
      () => "unreadable",
    );
    items.push(`${excerpt(member.key)} (${shape})`);
  }
  if (arrays.length > MAX_LISTED) items.push(`and ${arrays.length - MAX_LISTED} more`);
  return items.join(", ");
}

/** The member that `key` names, or the only array of the archive called `name`. */
export async function chooseArray(members: Member[], key: string | undefined, name: string): Promise<Member> {
  refuseForeignArchive(members, name);
  // As in np.load: a full name wins over one without ".npy", and the last of equal names wins.
  const named =
    members.findLast((member) => member.fileName === key) ?? members.findLast((member) => member.key === key);
  if (named) return named;

  const arrays: Member[] = [];
  for (const member of members) if (await mayBeArray(member)) arrays.push(member);
  if (arrays.length === 0)
    throw new TralsError(`${name} is a zip archive with no arrays in it. Save one with np.savez.`);
  if (key === undefined && arrays.length === 1) return arrays[0];

  const problem =
    key === undefined ? `holds ${arrays.length} arrays:` : `has no array named "${excerpt(key)}". It holds`;
  throw new TralsError(`${name} ${problem} ${await listArrays(arrays)}. Choose one with --key NAME.`);
}
