// What tests use of src/paper.
module.exports = {
  ...require("../../../dist/paper/cases"),
  ...require("../../../dist/paper/check"),
  ...require("../../../dist/paper/claims"),
  ...require("../../../dist/paper/outcomes"),
  ...require("../../../dist/paper/plot/log-axis"),
  ...require("../../../dist/paper/plot/styles"),
  ...require("../../../dist/paper/plot/trace"),
  ...require("../../../dist/paper/real-cases"),
  ...require("../../../dist/paper/schedule"),
  ...require("../../../dist/paper/slice"),
  ...require("../../../dist/paper/synthetic-cases"),
};
