// What h5wasm does not tell of a dataset: where its entries lie, whether they lie in other files, and what their bits
// mean. Four messages of its object header say so (HDF5 File Format Specification, IV.A).

import { readSync } from "node:fs";
import type { FloatFields } from "../bit-fields";
import { Fields } from "../fields";

export interface Storage {
  /** Where the entries lie side by side in the file, if they do. */
  start?: number;
  isExternal: boolean;
  /** What its entries hold until they are written, in the file's byte order, if its writer chose that. */
  fill?: Uint8Array;
  /** Absent if the type is no number, or is kept in a table of shared messages. */
  bits?: Bits;
}

export interface Bits {
  /** The lowest bit in use, and the number in use. */
  used: [at: number, size: number];
  float?: FloatFields;
}

const enum Message {
  Datatype = 0x3,
  FillValue = 0x5,
  ExternalFiles = 0x7,
  Layout = 0x8,
  Continuation = 0x10,
}

export const enum TypeClass {
  Integer,
  Float,
  Time,
  String,
  Bitfield,
  Opaque,
  Compound,
  Reference,
  Enum,
  Ragged,
  Array,
  Complex,
}

const CONTIGUOUS = 1;
const HAS_FILL = 0x20;
const IS_SHARED = 0x2;
const IN_SHARED_TABLE = 1;

/** It trusts the headers, so ask only about an object that the library has opened, and thereby checked. */
export class ObjectHeaders {
  private readonly addressBytes: number;
  private readonly lengthBytes: number;

  /** Addresses count from `base`, where the superblock is. */
  constructor(
    private readonly fd: number,
    private readonly base: number,
  ) {
    const { bytes } = this.read(0, 16);
    [this.addressBytes, this.lengthBytes] = bytes.subarray(bytes[8] < 2 ? 13 : 9);
  }

  storageOf(address: number): Storage {
    const messages = this.messagesOf(address);
    const layout = messages.get(Message.Layout);
    return {
      start: layout && this.startOf(layout.body),
      isExternal: messages.has(Message.ExternalFiles),
      fill: fillOf(messages.get(Message.FillValue)),
      bits: this.bitsOf(messages.get(Message.Datatype)),
    };
  }

  private read(address: number, length: number): Fields {
    const bytes = Buffer.alloc(length);
    return new Fields(bytes.subarray(0, readSync(this.fd, bytes, 0, length, this.base + address)), false, "An object");
  }

  private messagesOf(address: number): Map<Message, { flags: number; body: Fields }> {
    const prefix = this.read(address, 40);
    const isOld = prefix.bytes[0] === 1;
    const flags = prefix.bytes[5];
    // In version 2, times and limits on attributes may come before the size of the first block.
    const sizeAt = 6 + (flags & 0x20 ? 16 : 0) + (flags & 0x10 ? 4 : 0);
    const sizeBytes = 1 << (flags & 0x3);
    const blocks = isOld
      ? [{ start: address + 16, length: prefix.unsigned(8, 4) }]
      : [{ start: address + sizeAt + sizeBytes, length: prefix.unsigned(sizeAt, sizeBytes) }];
    const [typeBytes, tagBytes] = isOld ? [2, 8] : [1, flags & 0x4 ? 6 : 4];
    // A later block of version 2 has a signature before its messages, and a checksum after them.
    const margin = isOld ? 0 : 4;

    const messages = new Map<Message, { flags: number; body: Fields }>();
    for (const { start, length } of blocks) {
      const block = this.read(start, length);
      for (let at = 0; at + tagBytes <= length;) {
        const type: Message = block.unsigned(at, typeBytes);
        const end = at + tagBytes + block.unsigned(at + typeBytes, 2);
        const body = block.part(at + tagBytes, end);
        if (type === Message.Continuation) {
          const next = body.unsigned(0, this.addressBytes);
          const size = body.unsigned(this.addressBytes, this.lengthBytes);
          blocks.push({ start: next + margin, length: size - 2 * margin });
        } else if (!messages.has(type)) messages.set(type, { flags: block.bytes[at + typeBytes + 2], body });
        at = end;
      }
    }
    return messages;
  }

  private startOf(layout: Fields): number | undefined {
    const [classAt, addressAt] = layout.bytes[0] < 3 ? [2, 8] : [1, 2];
    if (layout.bytes[classAt] !== CONTIGUOUS) return undefined;
    const isUnwritten = layout.bytes.subarray(addressAt, addressAt + this.addressBytes).every((byte) => byte === 0xff);
    return isUnwritten ? undefined : this.base + layout.unsigned(addressAt, this.addressBytes);
  }

  /** A shared message points to the header of a named datatype. */
  private bitsOf(message: { flags: number; body: Fields } | undefined): Bits | undefined {
    if (!message) return undefined;
    const { flags, body } = message;
    if (!(flags & IS_SHARED)) return bitsOfType(body);
    const [version, place] = body.bytes;
    if (version >= 3 && place === IN_SHARED_TABLE) return undefined;
    const address = body.unsigned(version === 1 ? 8 + this.lengthBytes : 2, this.addressBytes);
    return this.bitsOf(this.messagesOf(address).get(Message.Datatype));
  }
}

/** The value ends its message, after its size. */
function fillOf(message: { flags: number; body: Fields } | undefined): Uint8Array | undefined {
  if (!message || message.flags & IS_SHARED) return undefined;
  const { bytes } = message.body;
  const [isDefined, at] = bytes[0] < 3 ? [bytes[3], 8] : [bytes[1] & HAS_FILL, 6];
  if (!isDefined || bytes.length <= at) return undefined;
  return Uint8Array.from(bytes.subarray(at, at + message.body.unsigned(at - 4, 4)));
}

/** Of a number, or of the numbers that an enumeration or an array is made of. */
function bitsOfType(type: Fields): Bits | undefined {
  const [classAndVersion, , signAt, , , , , , modes] = type.bytes;
  const typeClass: TypeClass = classAndVersion & 0xf;
  if (typeClass === TypeClass.Enum) return bitsOfType(type.part(8));
  if (typeClass === TypeClass.Array)
    return bitsOfType(type.part(classAndVersion >> 4 < 3 ? 12 + 8 * modes : 9 + 4 * modes));
  if (![TypeClass.Integer, TypeClass.Bitfield, TypeClass.Float].includes(typeClass)) return undefined;
  const used: Bits["used"] = [type.unsigned(8, 2), type.unsigned(10, 2)];
  if (typeClass !== TypeClass.Float) return { used };
  const [exponentAt, exponentBits, fractionAt, fractionBits] = type.bytes.subarray(12);
  const bias = type.unsigned(16, 4);
  return { used, float: { signAt, exponent: [exponentAt, exponentBits], fraction: [fractionAt, fractionBits], bias } };
}
