import { TralsError } from "../base/errors";

/** How much of a file's start is enough to tell its format. */
export const SNIFF_BYTES = 128;

export const NPY_MAGIC = "\x93NUMPY";

const startsWith = (head: Buffer, magic: string): boolean => head.toString("latin1", 0, magic.length) === magic;

export const isNpy = (head: Buffer): boolean => startsWith(head, NPY_MAGIC);

/** An archive without members starts with its end record. */
export const isZip = (head: Buffer): boolean => startsWith(head, "PK\x03\x04") || startsWith(head, "PK\x05\x06");

const FOREIGN_FORMATS: [magics: string[], description: string][] = [
  [["MATLAB 7.3"], "a MATLAB v7.3 .mat file. Convert it: np.save('x.npy', h5py.File(path)['name'][()].T)"],
  [["MATLAB "], "a MATLAB .mat file. Convert it: np.save('x.npy', scipy.io.loadmat(path)['name'])"],
  [["\x89HDF"], "an HDF5 file. Convert it: np.save('x.npy', h5py.File(path)['name'][()])"],
  [["\x1f\x8b"], "compressed with gzip. Unpack it with gunzip, or pipe `gunzip -c` into trals and give - as the file"],
  [["BZh"], "compressed with bzip2. Unpack it with bunzip2"],
  [["\xfd7zXZ"], "compressed with xz. Unpack it with unxz"],
  [["\x28\xb5\x2f\xfd"], "compressed with zstd. Unpack it with unzstd"],
  [
    ["\x80\x02", "\x80\x03", "\x80\x04", "\x80\x05"],
    "a Python pickle, which is never evaluated. If you trust it, load it in Python and save the array with np.save",
  ],
  [["version https://git-lfs"], "a Git LFS pointer. Fetch the data with `git lfs pull`"],
  [["\xef\xbf\xbdNUMPY", "\xc2\x93NUMPY"], "a .npy file that was damaged by being handled as text. Copy it as binary"],
];

function isText(head: Buffer): boolean {
  const isUtf16 = startsWith(head, "\xff\xfe") || startsWith(head, "\xfe\xff");
  return isUtf16 || head.every((byte) => byte >= 0x20 || "\t\r\n".includes(String.fromCharCode(byte)));
}

function describe(head: Buffer): string {
  if (head.length === 0) return "empty. Check that whatever wrote it has finished";
  const foreign = FOREIGN_FORMATS.find(([magics]) => magics.some((magic) => startsWith(head, magic)));
  if (foreign) return foreign[1];
  if (isText(head))
    return "text, not a .npy or .npz file. Read it with np.loadtxt, reshape it and save it with np.save";
  return "not a .npy or .npz file. Save the array with np.save";
}

/** The refusal of a file that starts with `head` and is no .npy: what it is instead, and how to convert it. */
export const notNpy = (head: Buffer, name: string): TralsError => new TralsError(`${name} is ${describe(head)}.`);
