// HDF5, and NetCDF-4, which is HDF5 with named dimensions and with attributes for missing and packed values.

import { toFloat64 } from "../encoding";
import { isRefused, refuse, unreadable, type Format, type Listed } from "../format";
import { CONVENTIONS, DEFAULT_FILLS, listVariable, type Attribute } from "../netcdf/conventions";
import { refuseMember, storedDataset, walk } from "./dataset";
import { encodingOf } from "./datatype";
import type { Dataset, Member } from "./library";
import { findSuperblock, Session } from "./session";

/** Only NetCDF writes these: the first two on the root group, and the others on datasets. */
const NETCDF_MARKS = ["_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates"];
const ATTRIBUTES = [...CONVENTIONS, ...NETCDF_MARKS, "NAME"];
/** A variable is stored under this prefix if a dimension has its name. */
const NON_COORDINATE = "_nc4_non_coord_";

const GROUP = unreadable("group", "is a group, not a dataset. Choose one in it with --key; trals info lists them");
const DIMENSION = unreadable(
  "dimension",
  "is a dimension, not a variable. Choose one with --key; trals info lists them",
);

/** Text stays as it is, and what is neither text nor numbers becomes empty text. */
function decodeAttribute(attribute: Dataset["attributes"][string]): Attribute | undefined {
  if (typeof attribute !== "object") return attribute;
  const encoding = encodingOf(attribute.type, false);
  return "why" in encoding ? "" : { dtype: encoding.dtype, values: [...toFloat64(attribute.bytes, encoding)] };
}

/** A dimension with no coordinates is a dataset too, but holds nothing. */
const isBareDimension = (member: Member): boolean =>
  member.kind === "dataset" &&
  typeof member.attributes.NAME === "string" &&
  member.attributes.NAME.startsWith("This is a netCDF dimension but not a netCDF variable");

const isOfNetcdf = (member: Member): boolean =>
  isBareDimension(member) || ("attributes" in member && NETCDF_MARKS.some((mark) => mark in member.attributes));

/** The shape of a NetCDF variable: an unlimited dimension is as long as the longest variable on it. */
function shapeAmong(members: Member[], { metadata, unlimited }: Dataset): number[] {
  const shape = [...metadata.shape!];
  for (const other of members) {
    if (other.kind !== "dataset" || isBareDimension(other)) continue;
    unlimited.forEach((dimension, axis) => {
      const lengths = other.metadata.shape?.filter((_, n) => dimension && other.unlimited[n] === dimension) ?? [];
      shape[axis] = Math.max(shape[axis], ...lengths);
    });
  }
  return shape;
}

/** `members` are those of the whole file, if it may be NetCDF. */
function listMember(session: Session, key: string, member: Member, members: Member[]): Listed {
  const { file } = session;
  if (member.kind === "group") return refuse(file, key, GROUP);
  if (member.kind !== "dataset") return refuseMember(session, key, member);
  if (isBareDimension(member)) return refuse(file, key, DIMENSION);

  const isNetcdf = members.some(isOfNetcdf);
  const extent = isNetcdf && member.unlimited.some(Boolean) ? shapeAmong(members, member) : undefined;
  const dataset = storedDataset(session, key, member, extent);
  if (isRefused(dataset)) return dataset;
  const { stored } = dataset;
  // Old files bear no mark but this fill. Bytes have no value to spare, and so no default unless they were filled.
  const isFilled =
    member.fill?.length === stored.itemBytes &&
    toFloat64(member.fill, { ...stored, bigEndian: !member.metadata.littleEndian })[0] === DEFAULT_FILLS[stored.dtype];
  const hasDefaultFill = (isNetcdf && stored.itemBytes > 1) || (isFilled && (isNetcdf || member.hasDimensions));
  const attributes = Object.fromEntries(CONVENTIONS.map((name) => [name, decodeAttribute(member.attributes[name])]));
  return listVariable(file, { ...dataset, key, attributes, hasDefaultFill });
}

export const open: Format = async (file) => {
  if ((await findSuperblock(file)) === undefined) return undefined;
  const session = await Session.open(file);
  const find = (path: string): Promise<Member | undefined> => session.call("find", path, ATTRIBUTES);
  let walked: Member[] | undefined;
  const everything = async (): Promise<Member[]> =>
    (walked ??= [(await find(""))!, ...(await walk(session, ATTRIBUTES, () => true))]);
  return {
    async list() {
      const members = await everything();
      return members
        .filter((member) => member.kind !== "group" && !isBareDimension(member))
        .map((member) => listMember(session, member.path.replace(NON_COORDINATE, ""), member, members));
    },
    async find(key) {
      const member = key && ((await find(key.replace(/[^/]*$/, `${NON_COORDINATE}$&`))) ?? (await find(key)));
      if (!member) return undefined;
      const mayBeNetcdf = member.kind === "dataset" && (member.hasDimensions || isOfNetcdf(member));
      return listMember(session, key.replace(/^\/+/, ""), member, mayBeNetcdf ? await everything() : []);
    },
    release: () => session.close(),
  };
};
