#!/usr/bin/env node
// Asserts that the accuracy claims expected of trals hold in the results.json of `trals reproduce all --data TENSOR`.
// Claims on timing depend on the machine. QRNE is not as stable as QR, and B-III varies too much for five trials to judge.
const fs = require("node:fs");

const EXPECTED = [
  "same-errors",
  "mild-cases-alike",
  "collinear-qr-more-accurate-than-ne",
  "real-same-errors",
  "real-low-rank-fits-worse",
  "real-order-6-fits-worse",
];

function exit(status, message) {
  console.error(message);
  process.exit(status);
}

function readClaims(file) {
  try {
    const { claims } = JSON.parse(fs.readFileSync(file, "utf8"));
    return new Map(claims.map((claim) => [claim.id, claim]));
  } catch (error) {
    return exit(1, `Cannot read claims from ${file}: ${error.message}`);
  }
}

if (process.argv.length !== 3) exit(2, "Usage: node scripts/check-claims.js RESULTS.json");
const claims = readClaims(process.argv[2]);
for (const id of EXPECTED) {
  const claim = claims.get(id);
  if (claim?.holds === true) {
    console.log(`ok      ${id}`);
  } else {
    console.log(claim ? `FAILED  ${id}: ${claim.reason}` : `ABSENT  ${id}: its experiment has no results`);
    process.exitCode = 1;
  }
}
