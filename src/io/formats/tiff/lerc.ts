// LERC, as libtiff writes it. Its masks note the NaN among floats, or else stand for a last band of alpha.

import type * as Lerc from "lerc";
import { product } from "../../../base/numbers";
import type { Page } from "./page";

const OPAQUE = 255;
const VERSION_AT = 6;

/** The length of a blob's first band. Versions 3 and 4 each put one more field before it. */
const firstBandBytes = (blob: Buffer): number => blob.readUInt32LE(18 + 4 * Math.min(blob.readUInt32LE(VERSION_AT), 4));

/** Returns the bytes written. The samples of a pixel come together, whether the blob has them as depth or as bands. */
export function unpackLerc(lerc: typeof Lerc, blob: Buffer, target: Buffer, page: Page): number {
  const { width, height, depthCount, bandCount } = lerc.getBlobInfo(blob);
  const [count, stored, samples] = [width * height, depthCount * bandCount, page.segment[4]];
  const hasAlpha = stored === samples - 1 && page.bits[0] === 8;
  if (count * samples > product(page.segment) || (stored !== samples && !hasAlpha))
    throw new Error("its size is not the page's");

  // The library decodes nothing if the first band is all masked, so such bands are passed over.
  let skipped = 0;
  for (; skipped < bandCount - 1 && lerc.getBlobInfo(blob).validPixelCount === 0; skipped++)
    blob = blob.subarray(firstBandBytes(blob));
  const { pixels, mask, bandMasks, pixelType } = lerc.decode(blob, { returnInterleaved: true });
  if (8 * pixels[0].BYTES_PER_ELEMENT !== page.bits[0]) throw new Error(`it holds ${pixelType}`);

  const values = new (pixels[0].constructor as Float32ArrayConstructor)(count * samples);
  values.fill(NaN); // Integers take this as 0.
  pixels.forEach((band, n) => {
    const [isValid, first] = [bandMasks?.[n] ?? mask, (skipped + n) * depthCount];
    for (let pixel = 0; pixel < count; pixel++) {
      if (isValid && !isValid[pixel]) continue;
      for (let k = 0; k < depthCount; k++) values[pixel * samples + first + k] = band[pixel * depthCount + k];
      if (hasAlpha) values[pixel * samples + stored] = OPAQUE;
    }
  });
  return Buffer.from(values.buffer).copy(target);
}
