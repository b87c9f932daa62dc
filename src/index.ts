export { decompose } from "./api/decompose";
export { measureError, relativeError } from "./api/error";
export { generate } from "./api/generate";
export { reconstruct } from "./api/reconstruct";
export { innerProduct, norm, readRing, writeRing } from "./api/rings";
export { TralsError, UsageError } from "./base/errors";
export type * from "./api/fit-types";
export type * from "./api/source-types";
export type * from "./api/types";
