// The entry point of a worker thread. The build bundles it, since one file loads faster than many.

import { workerData } from "node:worker_threads";
import "../../core/jobs";
import { installHost, type WorkerSetup } from "../../runtime/host";
import { serve } from "../../runtime/worker";
import { nodeHost } from "./host";

/** Lets a test add jobs to the bundle. */
export { defineJob } from "../../runtime/job";

installHost(nodeHost);
setImmediate(serve, workerData as WorkerSetup);
