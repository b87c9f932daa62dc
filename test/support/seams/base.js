// What tests use of src/base.
module.exports = {
  ...require("../../../dist/base/crc32"),
  ...require("../../../dist/base/dtype"),
  ...require("../../../dist/base/errors"),
  ...require("../../../dist/base/numbers"),
  ...require("../../../dist/base/text"),
};
