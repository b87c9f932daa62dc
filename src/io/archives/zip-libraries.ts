// Loaded on first use, so that a run on a plain .npy does not pay for them. Unlike import(), require() needs no
// ES module loader, which costs start-up time and is missing from sandboxes such as Jest's.
/* eslint-disable @typescript-eslint/no-require-imports */

import { setImmediate } from "node:timers";

// Both libraries need it, and Jest's jsdom takes it away.
globalThis.setImmediate ??= setImmediate;

export const loadYauzl = (): typeof import("yauzl") => require("yauzl") as typeof import("yauzl");

export const loadYazl = (): typeof import("yazl") => require("yazl") as typeof import("yazl");
