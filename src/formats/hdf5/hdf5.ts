// HDF5, and NetCDF-4, which is HDF5 with the CF conventions' attributes for missing and packed values.

import { TralsError } from "../../base/errors";
import { plain, recoded, rescaling, toFloat64, type Encoding } from "../encoding";
import { arrayName, isRefused, refuser, type Format, type Listed } from "../format";
import { listDataset, refuseMember, walk } from "./dataset";
import { encodingOf } from "./datatype";
import type { Attribute, Dataset, Member } from "./library";
import { findSuperblock, Session } from "./session";

const NUMERIC_ATTRIBUTES = ["_FillValue", "missing_value", "scale_factor", "add_offset"];
const ATTRIBUTES = [...NUMERIC_ATTRIBUTES, "_Unsigned"];

/** None if the attribute is absent, and undefined if it is there but holds no numbers. */
function numbersIn(attribute: Attribute | undefined): number[] | undefined {
  if (attribute === undefined) return [];
  if (typeof attribute === "string") {
    const value = Number(attribute.trim() || NaN);
    return Number.isNaN(value) && !/^nan$/i.test(attribute) ? undefined : [value];
  }
  const encoding = encodingOf(attribute.type, false);
  return "why" in encoding ? undefined : [...toFloat64(attribute.bytes, encoding)];
}

/** A marker is often written in more digits than the entries that it marks, such as 1e20 among float32. */
function roundedLike(markers: number[], { dtype }: Encoding): number[] {
  if (dtype !== "float32" && dtype !== "float16") return markers;
  const rounded = recoded(plain("float64"), dtype).convert!(new Uint8Array(Float64Array.from(markers).buffer));
  return [...toFloat64(rounded, plain(dtype))];
}

/** Marked entries become NaN, and then all are scaled. Floats that need no scaling keep their dtype. */
function withConventions(stored: Encoding, { attributes }: Dataset): Encoding {
  const [fill, missing, [scale = 1], [offset = 0]] = NUMERIC_ATTRIBUTES.map(
    (name) => numbersIn(attributes[name]) ?? [],
  );
  const markers = [...new Set(roundedLike([...fill, ...missing], stored))].filter((marker) => !Number.isNaN(marker));
  const rescale = scale === 1 && offset === 0 ? undefined : rescaling(scale, offset);
  if (markers.length === 0 && !rescale) return stored;
  return recoded(stored, !rescale && stored.dtype.startsWith("float") ? stored.dtype : "float64", (values) => {
    for (const marker of markers)
      for (let at = 0; at < values.length; at++) if (values[at] === marker) values[at] = NaN;
    rescale?.(values);
  });
}

/** Speaks up about the attributes that `withConventions` cannot apply. */
function checkConventions({ attributes, metadata }: Dataset, name: string, warn?: (message: string) => void): void {
  for (const attribute of NUMERIC_ATTRIBUTES) {
    const numbers = numbersIn(attributes[attribute]);
    if (!numbers) warn?.(`${name} has a ${attribute} that is not a number, and is ignored.`);
    else if (numbers.length > 1 && /scale|offset/.test(attribute)) {
      throw new TralsError(
        `${name} has ${numbers.length} values in its ${attribute}. Apply them, and save the result.`,
      );
    }
  }
  if (metadata.signed && attributes._Unsigned === "true") {
    warn?.(`${name} is marked _Unsigned, but is read as it is stored, with signs. Save it in an unsigned type.`);
  }
}

function listMember(session: Session, key: string, member: Member): Listed {
  const { file } = session;
  if (member.kind === "group") {
    return refuser(file, key)("group", "is a group, not a dataset. Choose one in it with --key; trals info lists them");
  }
  if (member.kind !== "dataset") return refuseMember(session, key, member);
  const array = listDataset(session, key, member, (stored) => withConventions(stored, member));
  if (isRefused(array)) return array;
  return {
    ...array,
    open() {
      checkConventions(member, arrayName(file, key), file.options.onWarning);
      return array.open();
    },
  };
}

export const format: Format = {
  recognises: async (file) => (await findSuperblock(file)) !== undefined,

  async open(file) {
    const session = await Session.open(file);
    return {
      async list() {
        const members = await walk(session, ATTRIBUTES, () => true);
        return members.filter(({ kind }) => kind !== "group").map((member) => listMember(session, member.path, member));
      },
      async find(key) {
        const member = key && (await session.call("find", key, ATTRIBUTES));
        return member ? listMember(session, key.replace(/^\/+/, ""), member) : undefined;
      },
      release: () => session.close(),
    };
  },
};
