// What `ulimit` leaves this process, as Linux tells it. Where V8 or libuv runs into one of these, it aborts the process,
// so they are planned for.

import { readdirSync } from "node:fs";
import { readText } from "./machine";

const ROWS = { v: "address space", d: "data size", n: "open files", u: "processes" };

let table: string | undefined;

/** The limit that `ulimit` sets with this flag, in bytes or as a count; Infinity if there is none. */
export function ulimit(flag: keyof typeof ROWS): number {
  table ??= readText("/proc/self/limits");
  return Number(new RegExp(`^Max ${ROWS[flag]} +(\\d+)`, "m").exec(table)?.[1] ?? Infinity);
}

function bytesLeft(limit: number, field: string): number {
  if (limit === Infinity) return limit;
  return limit - 1024 * Number(new RegExp(`^${field}:\\s+(\\d+)`, "m").exec(readText("/proc/self/status"))?.[1] ?? 0);
}

export const addressesLeft = (): number => bytesLeft(ulimit("v"), "VmSize");

/** Writable memory counts from when it is mapped, whether or not it is touched. */
export const dataLeft = (): number => bytesLeft(ulimit("d"), "VmData");

export function descriptorsLeft(): number {
  try {
    return ulimit("n") - readdirSync("/proc/self/fd").length;
  } catch {
    return ulimit("n") === Infinity ? Infinity : 0;
  }
}
