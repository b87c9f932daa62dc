// What tests use of src/core.
module.exports = {
  ...require("../../../dist/core/codec/file"),
  ...require("../../../dist/core/codec/quantized"),
  ...require("../../../dist/core/contraction/grid"),
  ...require("../../../dist/core/contraction/part"),
  ...require("../../../dist/core/contraction/schedule"),
  ...require("../../../dist/core/linalg/copy"),
  ...require("../../../dist/core/linalg/multiply"),
  ...require("../../../dist/core/linalg/qr"),
  ...require("../../../dist/core/linalg/random"),
  ...require("../../../dist/core/linalg/svd"),
  ...require("../../../dist/core/linalg/tensor"),
  solve: require("../../../dist/core/linalg/solve"),
  vector: require("../../../dist/core/linalg/vector"),
};
