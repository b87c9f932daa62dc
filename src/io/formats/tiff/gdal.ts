// GDAL's own fields: a value that marks missing samples, and a scale and an offset for each band.

import { product } from "../../../base/numbers";
import { roundedTo, withMissing, type Encoding } from "../encoding";
import { Tag, type Directory } from "./directory";
import type { Page } from "./page";
import { elements } from "./xml";

export interface Calibration {
  noData?: number;
  /** By band. */
  scales: Partial<Record<number, number>>;
  offsets: Partial<Record<number, number>>;
}

const FLOAT32_MAX = 3.4028234663852886e38;
/** The relative error of a number that was printed with C's default of six digits. */
const PRINTING_ERROR = 5e-6;

const parseNumber = (text: string): number => Number(text.replace(/inf(inity)?/i, "Infinity").replace(",", ".") || NaN);

export const noDataOf = (directory: Directory): number | undefined => directory.texts(Tag.NoData).map(parseNumber)[0];

/** Undefined if the page has nothing to apply. */
export function calibrationOf(directory: Directory): Calibration | undefined {
  const items = directory.texts(Tag.GdalMetadata).flatMap((xml) => elements(xml, "Item"));
  const [scales, offsets] = Object.entries({ scale: 1, offset: 0 }).map(([role, neutral]) =>
    items
      .filter((item) => item.attribute("role")?.toLowerCase() === role)
      .map((item) => [Number(item.attribute("sample")), parseNumber(item.content.trim())] as const)
      .filter(([band, value]) => band >= 0 && Number.isFinite(value) && value !== neutral),
  );
  const noData = noDataOf(directory);
  if (Number.isNaN(noData ?? NaN) && scales.length + offsets.length === 0) return undefined;
  return { noData, scales: Object.fromEntries(scales), offsets: Object.fromEntries(offsets) };
}

/** The samples that `noData` stands for. It is text, with more or fewer digits than they have. */
function markersOf(noData: number, { dtype }: Encoding): number[] {
  if (dtype !== "float32" && dtype !== "float16") return [noData];
  const isExtreme = Math.abs(Math.abs(noData) / FLOAT32_MAX - 1) < PRINTING_ERROR;
  return roundedTo(dtype, [noData, isExtreme ? Math.sign(noData) * FLOAT32_MAX : noData]);
}

/**
 * Marked samples become NaN, and the rest are scaled.
 *
 * `calibrations` has an item for each page like `page`. If only the first has a calibration, it serves them all.
 * The result counts samples to know their band, so give it whole pixels, once, and one plane after another.
 */
export function calibrated(stored: Encoding, page: Page, calibrations: (Calibration | undefined)[]): Encoding {
  const last = calibrations.findLastIndex(Boolean);
  if (last < 0) return stored;
  const isScaled = calibrations.some((each) => Object.keys({ ...each?.scales, ...each?.offsets }).length > 0);
  const [planes, , , , samples] = page.extents;
  const planeSize = product(page.extents) / planes;
  let done = 0;

  /** `values` lie within one plane. */
  function calibrate(values: Float64Array): void {
    const plane = Math.floor(done / planeSize);
    const { noData = NaN, scales, offsets } = calibrations[last === 0 ? 0 : Math.floor(plane / planes)] ?? {};
    const [marker, otherMarker = marker] = markersOf(noData, stored);
    for (let first = 0; first < Math.min(samples, values.length); first++) {
      const band = (plane % planes) + ((done + first) % samples);
      const [scale, offset] = [scales?.[band] ?? 1, offsets?.[band] ?? 0];
      for (let at = first; at < values.length; at += samples) {
        values[at] = values[at] === marker || values[at] === otherMarker ? NaN : values[at] * scale + offset;
      }
    }
    done += values.length;
  }

  return withMissing(stored, isScaled, (values) => {
    for (let at = 0; at < values.length;) calibrate(values.subarray(at, (at += planeSize - (done % planeSize))));
  });
}
