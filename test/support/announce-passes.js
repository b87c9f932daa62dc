// Preloaded into the binary: prints a dot after each pass, so that a test can wait for a run to be under way.
require("node:diagnostics_channel").subscribe("trals:job", ({ name }) => {
  if (name === "contractStrip") require("node:fs").writeSync(1, ".");
});
