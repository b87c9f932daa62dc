// Prints how many of 20 planted rings ALS recovers, from one start and from the best of ten.

const { decompose, generate } = require("..");

const CASES = [
  [[4, 4, 4], 2],
  [[10, 10, 10], 2],
  [[10, 10, 10], 3],
  [[30, 30, 30], 3],
  [[8, 8, 8, 8], 3],
  [[50, 50, 50], 5],
];
const RINGS = 20;

async function recovered(shape, rank, restarts) {
  let count = 0;
  for (let seed = 0; seed < RINGS; seed++) {
    const { report } = await decompose(await generate({ shape, rank, seed }), {
      rank,
      seed,
      restarts,
      iterations: 100,
      tol: 1e-9,
    });
    if (report.relativeError < 1e-6) count++;
  }
  return count;
}

async function main() {
  console.log("| Shape | Rank | One start | `--restarts 10` |\n| --- | --- | --- | --- |");
  for (const [shape, rank] of CASES) {
    console.log(
      `| ${shape.join(" × ")} | ${rank} | ${await recovered(shape, rank, 1)} | ${await recovered(shape, rank, 10)} |`,
    );
  }
}

main();
