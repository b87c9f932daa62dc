// What tests use of src/api and src/cli.
module.exports = {
  ...require("../../../dist/api/decompose-options"),
  ...require("../../../dist/cli/decompose-summary"),
};
