// Preloaded into the command, this sends it SIGINT once the ridge search is some weights in.

const { channel } = require("node:diagnostics_channel");

let measurements = 0;
channel("trals:job").subscribe(({ name, args }) => {
  // Only the error on the entries held out is a pass over the list that wants no MTTSP.
  if (name === "visitTile" && !args.wanted && ++measurements === 2) process.kill(process.pid, "SIGINT");
});
