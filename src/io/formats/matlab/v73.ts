// MAT-files of version 7.3: HDF5 after MATLAB's header, with every array's axes reversed and its class in an attribute.

import { damaged } from "../../../base/errors";
import { arrayName, isRefused, type Format, type Listed } from "../format";
import { refuseMember, storedDataset, walk } from "../hdf5/dataset";
import type { Dataset, Group, Member } from "../hdf5/library";
import { TypeClass } from "../hdf5/object-header";
import { Session } from "../hdf5/session";
import { asLogical, CLASSES, hasVersion, refuseVariable, Version } from "./classes";

const ATTRIBUTES = ["MATLAB_class", "MATLAB_empty", "MATLAB_sparse"];

/** MATLAB's own groups, such as #refs#, which holds the cells of all cell arrays. */
const isInternal = ({ path }: Member): boolean => path.startsWith("#");

const isStruct = (group: Group): boolean =>
  !isInternal(group) && !group.attributes.MATLAB_sparse && group.attributes.MATLAB_class !== "function_handle";

function numbersIn(session: Session, key: string, dataset: Dataset): Listed {
  const array = storedDataset(session, key, dataset);
  if (isRefused(array)) return array;
  const encoding = dataset.attributes.MATLAB_class === "logical" ? asLogical(array.stored) : array.stored;
  return { key, dtype: encoding.dtype, shape: array.shape.toReversed(), order: "F", open: () => array.open(encoding) };
}

async function cellsIn(session: Session, key: string, { path }: Dataset): Promise<Listed[]> {
  const cells: Listed[] = [];
  for (const target of await session.call("targetsOf", path)) {
    const member = target && (await session.call("find", target, ATTRIBUTES));
    if (!member) throw damaged(arrayName(session.file, key), "one of its cells is missing");
    cells.push(listVariable(session, `${key}{${cells.length + 1}}`, member));
  }
  return cells;
}

function listVariable(session: Session, key: string, member: Member): Listed {
  const { file } = session;
  if (!("attributes" in member)) return refuseMember(session, key, member);
  const { MATLAB_class: className, MATLAB_empty: empty, MATLAB_sparse: sparse } = member.attributes;
  if (sparse) return { ...refuseVariable(file, key, "sparse"), mayBeMeant: true };
  if (member.kind === "group") return refuseVariable(file, key, className === "function_handle" ? "object" : "struct");
  // An empty array's dataset holds its sizes.
  if (typeof empty === "object" && empty.bytes.some(Boolean)) return refuseVariable(file, key, "empty");
  if (className === "cell") return { ...refuseVariable(file, key, "cell"), cells: () => cellsIn(session, key, member) };
  if (member.metadata.type === Number(TypeClass.Reference)) return refuseVariable(file, key, "struct array");
  const array = numbersIn(session, key, member);
  if (className === "char")
    return { ...refuseVariable(file, key, "text"), characters: isRefused(array) ? undefined : array };
  if (className !== undefined && !CLASSES.some(({ name }) => name === className))
    return refuseVariable(file, key, "object");
  return isRefused(array) && array.kind === "complex"
    ? refuseVariable(file, key, "complex", member.metadata.shape!)
    : array;
}

export const open: Format = async (file) => {
  if (!hasVersion(await file.head(), Version.V73)) return undefined;
  const session = await Session.open(file);
  return {
    list: async () =>
      (await walk(session, ATTRIBUTES, isStruct))
        .filter((member) => !isInternal(member))
        .map((member) => listVariable(session, member.path, member)),
    async find(key) {
      const member = key && (await session.call("find", key, ATTRIBUTES));
      return member ? listVariable(session, member.path, member) : undefined;
    },
    release: () => session.close(),
  };
};
