import * as zlib from "node:zlib";
import { crc32ByTable } from "../../base/crc32";

/** Node has its own from 20.15, which is faster. */
export const crc32: typeof crc32ByTable = zlib.crc32 ?? crc32ByTable;
