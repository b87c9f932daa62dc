// The HDF5 library, through h5wasm, on one file. This runs in a thread of its own: see session.ts.

import { readFileSync, readSync } from "node:fs";
import { posix } from "node:path";
import { constants, inflateSync } from "node:zlib";
import type * as h5wasm from "h5wasm-current" with { "resolution-mode": "import" };
import type { Box } from "../../../core/linalg/tensor";
import { tryOrIgnore } from "../../files/io";
import { ObjectHeaders, TypeClass, type Storage } from "./object-header";

type H5wasm = typeof h5wasm;
type Module = H5wasm["Module"];
export type Metadata = ReturnType<Module["get_dataset_metadata"]>;

export interface FileToOpen {
  fd: number;
  size: number;
  /** Where the superblock is. */
  base: number;
}

/** Text, or numbers as little-endian bytes. */
export type Attribute = string | { type: Metadata; bytes: Uint8Array };

interface Located {
  /** With no soft link in it, and no first slash. */
  path: string;
}

export interface Group extends Located {
  kind: "group";
  /** The same under each of its names. */
  address: number;
  attributes: Partial<Record<string, Attribute>>;
}

export interface Dataset extends Omit<Group, "kind">, Storage {
  kind: "dataset";
  metadata: Metadata;
  filters: ReturnType<Module["get_dataset_filters"]>;
  /** Whether its axes have dimension scales, as those of a NetCDF variable do. */
  hasDimensions: boolean;
  /** For each axis that can grow, the path of its dimension scale. */
  unlimited: (string | undefined)[];
}

export type Member = Group | Dataset | (Located & { kind: "external" | "damaged"; detail: string });

const FILE = "/input";
/** HDF5's own limit on the soft links in one path. */
const MAX_LINKS = 16;
const MAX_ATTRIBUTE_BYTES = 2 ** 16;

/** The innermost cause in one of HDF5's stacks of errors, or else the whole message. */
export function causeOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return [...message.matchAll(/ in \w+\(\): (.*)/g)].at(-1)?.[1] ?? message;
}

/** Puts the file in h5wasm's own file system. That holds no other, so no link can lead out of it. */
function mount({ FS }: Module, { fd, size }: FileToOpen): void {
  FS.writeFile(FILE, "");
  const node = FS.lookupPath(FILE, {}).node as unknown as { usedBytes: number; stream_ops: object };
  const read = (_: unknown, heap: Int8Array, at: number, length: number, position: number): number =>
    position < size ? readSync(fd, heap, at, length, position) : 0;
  Object.assign(node, { usedBytes: size, stream_ops: { ...node.stream_ops, read } });
}

/**
 * The Blosc plugins import zlib's `uncompress`, which h5wasm does not export. It has no way to add an import either,
 * so Node's zlib is lent to each module that this thread instantiates from now on.
 */
function lendZlib(module: Module): void {
  function uncompress(target: number, lengthAt: number, source: number, sourceBytes: number): number {
    const heap = Buffer.from(module.HEAPU8.buffer);
    try {
      const bytes = inflateSync(heap.subarray(source, source + sourceBytes), {
        maxOutputLength: heap.readUInt32LE(lengthAt),
      });
      heap.writeUInt32LE(bytes.copy(heap, target), lengthAt);
      return 0;
    } catch {
      return constants.Z_DATA_ERROR;
    }
  }
  WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
    construct(Instance, [plugin, imports]: [WebAssembly.Module, WebAssembly.Imports]) {
      imports.env.uncompress = uncompress;
      return new Instance(plugin, imports);
    },
  });
}

export class Library {
  private readonly module: Module;
  private readonly id: bigint;
  private readonly headers: ObjectHeaders;
  /** The entries that `read` last gave, in h5wasm's memory. */
  private entries = 0;

  /** The file is left open, since the thread ends with it. */
  constructor(
    private readonly h5wasm: H5wasm,
    file: FileToOpen,
    private readonly shared: Uint8Array,
  ) {
    this.module = h5wasm.Module;
    // Without this, a failure would only be printed, and wrong numbers returned.
    this.module.activate_throwing_error_handler();
    mount(this.module, file);
    lendZlib(this.module);
    this.id = this.module.open(FILE, this.module.H5F_ACC_RDONLY, false, -1, -1);
    this.headers = new ObjectHeaders(file.fd, file.base);
  }

  /** What `path` leads to, with those of its attributes that are `wanted`. */
  find(path: string, wanted: string[]): Member | undefined {
    let steps = stepsOf(path);
    for (let depth = 1, links = 0; depth <= steps.length; depth++) {
      const [parent, here] = [depth - 1, depth].map((count) => `/${steps.slice(0, count).join("/")}`);
      const { module, id } = this;
      if (module.get_type(id, parent) !== module.H5G_GROUP) return undefined;
      if (!module.get_names(id, parent, false).includes(steps[depth - 1])) return undefined;
      const { filename } = module.get_external_link(id, here);
      if (filename !== undefined) return { kind: "external", path, detail: filename };
      const target = module.get_symbolic_link(id, here);
      if (target === null) continue;
      if (++links > MAX_LINKS) return undefined;
      steps = [...stepsOf(posix.resolve(parent, target)), ...steps.slice(depth)];
      depth = 0;
    }
    return this.describe(steps.join("/"), wanted);
  }

  /** The members of a group, less its soft links, which only repeat others. */
  membersOf(group: string, wanted: string[]): Member[] {
    const { module, id } = this;
    return module.get_names(id, `/${group}`, false).flatMap((name): Member | Member[] => {
      const path = group ? `${group}/${name}` : name;
      try {
        const { filename } = module.get_external_link(id, path);
        if (filename !== undefined) return { kind: "external", path, detail: filename };
        return (module.get_symbolic_link(id, path) === null && this.describe(path, wanted)) || [];
      } catch (error) {
        return { kind: "damaged", path, detail: causeOf(error) };
      }
    });
  }

  /** The paths of the objects that a dataset of references points to. */
  targetsOf(path: string): string[] {
    const { module, id } = this;
    const { size, total_size: count } = module.get_dataset_metadata(id, path);
    const bytes = this.copyOf(size * count, (address) => module.get_dataset_data(id, path, null, null, null, address));
    return Array.from({ length: count }, (_, n) =>
      module.get_referenced_name(id, bytes.slice(n * size, (n + 1) * size), true),
    );
  }

  /** Gives the library a filter that is not built into it. */
  addPlugin(name: string): void {
    const { FS } = this.module;
    const [folder] = this.module.get_plugin_search_paths();
    const file = `libH5Z${name}.so`;
    FS.mkdirTree(folder);
    FS.writeFile(`${folder}/${file}`, readFileSync(require.resolve(`h5wasm-plugins/plugins/${file}`)));
  }

  /** Reads a hyperslab of `bytes`, little-endian, for `share` to hand over. */
  read(path: string, { start, shape }: Box, bytes: number): void {
    const { module, id } = this;
    module._free(this.entries);
    this.entries = this.allocate(bytes);
    const [count, offset, strides] = [shape, start, shape.map(() => 1)].map((list) =>
      list.length ? list.map(BigInt) : null,
    );
    module.get_dataset_data(id, path, count, offset, strides, BigInt(this.entries));
  }

  /** Copies some of what was read to the buffer that both threads see. */
  share(from: number, count: number): void {
    this.shared.set(this.module.HEAPU8.subarray(this.entries + from, this.entries + from + count));
  }

  private describe(path: string, wanted: string[]): Group | Dataset | undefined {
    const { module, id } = this;
    const absolute = `/${path}`;
    const type = module.get_type(id, absolute);
    if (type !== module.H5G_GROUP && type !== module.H5G_DATASET) return undefined;
    const address = Number(Buffer.from(module.create_object_reference(id, absolute)).readBigUInt64LE());
    const present = module.get_attribute_names(id, absolute);
    const names = present.filter((name) => wanted.includes(name));
    const attributes = Object.fromEntries(names.map((name) => [name, this.attribute(absolute, name)]));
    if (type === module.H5G_GROUP) return { kind: "group", path, address, attributes };
    const [metadata, filters] = [module.get_dataset_metadata(id, absolute), module.get_dataset_filters(id, absolute)];
    const hasDimensions = present.includes("DIMENSION_LIST");
    const unlimited = (metadata.shape ?? []).map((length, axis) => {
      if (metadata.maxshape?.[axis] === length) return undefined;
      if (!hasDimensions) return axis === 0 ? absolute : undefined;
      // A dataset that was copied from another file may refer to scales that were left behind.
      return tryOrIgnore(() => module.get_attached_scales(id, absolute, axis)[0]);
    });
    const storage = this.headers.storageOf(address);
    return { kind: "dataset", path, address, attributes, metadata, filters, hasDimensions, unlimited, ...storage };
  }

  private attribute(path: string, name: string): Attribute | undefined {
    const { module, id } = this;
    const type = module.get_attribute_metadata(id, path, name);
    const size = type.size * type.total_size;
    if (size === 0 || size > MAX_ATTRIBUTE_BYTES) return undefined;
    if (type.type === Number(TypeClass.String))
      return String(new this.h5wasm.Group(id, path).get_attribute(name, true));
    return { type, bytes: this.copyOf(size, (address) => module.get_attribute_data(id, path, name, address)) };
  }

  private allocate(bytes: number): number {
    const address = this.module._malloc(bytes);
    if (address === 0) throw new Error("out of memory");
    return address;
  }

  private copyOf(bytes: number, fill: (address: bigint) => void): Uint8Array {
    const address = this.allocate(bytes);
    fill(BigInt(address));
    const copy = this.module.HEAPU8.slice(address, address + bytes);
    this.module._free(address);
    return copy;
  }
}

const stepsOf = (path: string): string[] => path.split("/").filter((step) => step !== "" && step !== ".");
