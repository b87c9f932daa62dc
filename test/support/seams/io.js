// What tests use of src/io.
module.exports = {
  ...require("../../../dist/io/files/crc32"),
  ...require("../../../dist/io/files/io"),
  ...require("../../../dist/io/files/output"),
  ...require("../../../dist/io/files/temporary"),
  ...require("../../../dist/io/formats/choose"),
  ...require("../../../dist/io/formats/encoding"),
  ...require("../../../dist/io/formats/npy"),
  ...require("../../../dist/io/formats/open-file"),
  ...require("../../../dist/io/formats/tensor-file"),
  ...require("../../../dist/io/rings/decode-core"),
  ...require("../../../dist/io/rings/ring-file"),
};
