import { damaged } from "../../base/errors";

/** The numbers in a header, in its byte order. Reading past its end refuses the file called `name`. */
export class Fields {
  private readonly view: DataView;

  constructor(
    readonly bytes: Buffer,
    readonly bigEndian: boolean,
    private readonly name: string,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** An integer of `size` bytes. Past 2⁵³ it is rounded, and then fails any check against the size of a file. */
  unsigned(at: number, size: number): number {
    this.check(at, size);
    let value = 0;
    for (let byte = 0; byte < size; byte++)
      value = 256 * value + this.bytes[at + (this.bigEndian ? byte : size - 1 - byte)];
    return value;
  }

  signed(at: number, size: 2 | 4 | 8): number {
    this.check(at, size);
    if (size === 8) return Number(this.view.getBigInt64(at, !this.bigEndian));
    return size === 4 ? this.view.getInt32(at, !this.bigEndian) : this.view.getInt16(at, !this.bigEndian);
  }

  float(at: number, size: 4 | 8): number {
    this.check(at, size);
    return size === 4 ? this.view.getFloat32(at, !this.bigEndian) : this.view.getFloat64(at, !this.bigEndian);
  }

  part(start: number, end?: number): Fields {
    return new Fields(this.bytes.subarray(start, end), this.bigEndian, this.name);
  }

  private check(at: number, size: number): void {
    if (at + size > this.bytes.length) throw damaged(this.name, "a header in it is too short");
  }
}
