/** Runs with another `process.platform`, to take the paths that are written for that system. */
async function asPlatform(platform, run) {
  const real = Object.getOwnPropertyDescriptor(process, "platform");
  Object.defineProperty(process, "platform", { ...real, value: platform });
  try {
    return await run();
  } finally {
    Object.defineProperty(process, "platform", real);
  }
}

module.exports = { asPlatform };
