import { constants, gunzipSync } from "node:zlib";
import { TralsError } from "../../base/errors";
import { tryOrIgnore } from "../files/io";

/** How much of a file's start is enough to tell its format. */
export const SNIFF_BYTES = 128;

export const NPY_MAGIC = "\x93NUMPY";

export const startsWith = (head: Buffer, magic: string, at = 0): boolean =>
  head.toString("latin1", at, at + magic.length) === magic;

export const isNpy = (head: Buffer): boolean => startsWith(head, NPY_MAGIC);

/** An archive without members starts with its end record. */
export const isZip = (head: Buffer): boolean => startsWith(head, "PK\x03\x04") || startsWith(head, "PK\x05\x06");

/** Bare numbers can start with gzip's two bytes, so what follows them must unpack too. */
export const isGzip = (head: Buffer): boolean =>
  startsWith(head, "\x1f\x8b") && !!tryOrIgnore(() => gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH }));

const FOREIGN_FORMATS: [magics: string[], description: string][] = [
  [["\x0e\x03\x13\x01"], "an HDF4 file, not HDF5. Convert it with h4toh5"],
  [["# Created by Octave", "Octave-1-"], "in Octave's own format. Save it with save('-v7', 'x.mat', 'x')"],
  [["\x1f\x8b"], "a gzip stream that is damaged, or that lies within another file. Unpack it with gunzip"],
  [["\x89TRZ"], "a compressed ring. Make it a tensor with trals decompress"],
  [["BZh"], "compressed with bzip2. Unpack it with bunzip2"],
  [["\xfd7zXZ"], "compressed with xz. Unpack it with unxz"],
  [["\x28\xb5\x2f\xfd"], "compressed with zstd. Unpack it with unzstd"],
  [
    ["\x80\x02", "\x80\x03", "\x80\x04", "\x80\x05"],
    "a Python pickle, which is never evaluated. If you trust it, load it in Python and save the array with np.save",
  ],
  [["NRRD000"], "an NRRD file or header. Read it with pynrrd, and save the array with np.save"],
  [["ObjectType =", "NDims ="], "a MetaImage file or header. Read it with SimpleITK, and save it as NIfTI"],
  [["SIMPLE  ="], "a FITS file. Read it with astropy.io.fits, and save the array with np.save"],
  [["GRIB"], "a GRIB file. Convert it: cdo -f nc4 copy old.grib new.nc"],
  [["netcdf "], "the text that ncdump prints. Name the NetCDF file itself, or make one with ncgen"],
  [
    ["<VRTDataset"],
    "a GDAL virtual raster, which only points to other files. Convert it: gdal_translate old.vrt new.tif",
  ],
  [["%%MatrixMarket"], "a Matrix Market file. Read it with scipy.io.mmread, and save it dense with np.save"],
  [
    ["\x89PNG", "\xff\xd8\xff", "GIF8", "P2\n", "P3\n", "P5\n", "P6\n"],
    "a picture in a format that trals does not read. Save it as a TIFF",
  ],
  [["version https://git-lfs"], "a Git LFS pointer. Fetch the data with `git lfs pull`"],
  [["\xef\xbf\xbdNUMPY", "\xc2\x93NUMPY"], "a .npy file that was damaged by being handled as text. Copy it as binary"],
];

function isText(head: Buffer): boolean {
  const isUtf16 = startsWith(head, "\xff\xfe") || startsWith(head, "\xfe\xff");
  return isUtf16 || head.every((byte) => byte >= 0x20 || "\t\r\n".includes(String.fromCharCode(byte)));
}

/** It starts with five integers: a type, rows, columns, whether it is complex, and the length of the name that follows. */
const isMatlab4 = (head: Buffer): boolean =>
  // eslint-disable-next-line no-control-regex
  /^(.\0\0\0.{8}[\0\x01]\0{3}.\0{3}|\0\0[\x03\x04].{9}\0{3}[\0\x01]\0{3}.)[a-z]\w*\0/is.test(head.toString("latin1"));

/** Its header has the size of NIfTI-1's, which replaced it. */
export const isAnalyze = (head: Buffer): boolean =>
  startsWith(head, "\x5c\x01\0\0") || startsWith(head, "\0\0\x01\x5c");
export const ANALYZE = "part of an Analyze 7.5 image, not of a NIfTI one. Load it with nibabel, and save it as .nii";

function describeText(text: string): string {
  if (/"zarr_format"|"chunks"/.test(text))
    return "the metadata of a Zarr array. Read that with zarr, and save it with np.save";
  if (/^\s*<(!doctype html|html)/i.test(text)) return "a web page, not an array. Check the address that it came from";
  if (/^\s*\[\s*[-\d[]/.test(text)) return "JSON text. Read it with json.load, and save the array with np.save";
  if (/^\s*[{<]|^[\w ]+ ?(=|:=) ?\S/.test(text))
    return "text that describes something, not an array. If it points to a file of data, name that file";
  return "text, not an array. If it is a table of numbers, read it with np.loadtxt, reshape it and save it with np.save";
}

/** What a file that starts with `head` is, and how to convert it, if that is plain. */
function describe(head: Buffer, byHeader?: string): string | undefined {
  if (head.length === 0) return "empty. Check that whatever wrote it has finished";
  const foreign = FOREIGN_FORMATS.find(([magics]) => magics.some((magic) => startsWith(head, magic)));
  if (foreign) return foreign[1];
  if (byHeader) return byHeader;
  if (isMatlab4(head)) return "a MATLAB file of version 4. Load it, and save it with save -v7";
  if (isAnalyze(head)) return ANALYZE;
  return isText(head) ? describeText(head.toString()) : undefined;
}

/** The refusal of a member of an archive, or a file of a ring, that starts with `head`. */
export const notNpy = (head: Buffer, name: string): TralsError =>
  new TralsError(`${name} is ${describe(head) ?? "not a .npy file. Save the array with np.save"}.`);

/** The refusal of a file that no format recognises. `byHeader` is what a header, its own or one beside it, says it is. */
export function unknownFormat(head: Buffer, name: string, byHeader?: string): TralsError {
  const otherwise =
    "in no format that trals knows. If it holds bare numbers, give --raw-shape and --raw-dtype. " +
    "If not, save the array with np.save, or in MATLAB with save -v7";
  return new TralsError(`${name} is ${describe(head, byHeader) ?? otherwise}.`);
}
