import { nodeHost } from "./host/node/host";
import { installHost } from "./runtime/host";

installHost(nodeHost);

export { add, round } from "./api/arithmetic";
export { compress, decompress } from "./api/compress";
export { convert } from "./api/convert";
export { decompose } from "./api/decompose";
export { measureError, relativeError } from "./api/error";
export { generate } from "./api/generate";
export { reconstruct } from "./api/reconstruct";
export { innerProduct, norm, readRing, writeRing } from "./api/rings";
export { TralsError, UsageError } from "./base/errors";
export type * from "./api/compress-types";
export type * from "./api/fit-types";
export type * from "./api/source-types";
export type * from "./api/types";
