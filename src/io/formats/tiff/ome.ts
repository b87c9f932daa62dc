// OME-TIFF: the first page's description is XML, which gives each image's modes and the page of each of its planes.

import { damaged, TralsError } from "../../../base/errors";
import { excerpt } from "../../../base/excerpt";
import { product, sum } from "../../../base/numbers";
import { denseStrides } from "../../../core/linalg/tensor";
import { Tag } from "./directory";
import { STALE, type Described, type Series, type Stack } from "./series";
import { elements, type Element } from "./xml";

/** An annotation may fold a further mode, such as angle or lifetime, into an axis. Returns that mode's size. */
function foldedInto(axis: string, image: Element, xml: string): number {
  const outsidePixels = image.content.replace(/<([\w.-]+:)?Pixels\b[^]*Pixels\s*>/, "");
  const id = elements(outsidePixels, "AnnotationRef")[0]?.attribute("ID");
  const annotation = id && elements(xml, "XMLAnnotation").find((each) => each.attribute("ID") === id);
  const [along] = annotation ? elements(annotation.content, `ModuloAlong${axis}`) : [];
  if (!along) return 1;
  const [start, end] = ["Start", "End"].map((name) => Number(along.attribute(name)));
  const step = Number(along.attribute("Step") ?? 1);
  return Number.isNaN(start) ? elements(along.content, "Label").length : Math.ceil((end + step - start) / step);
}

function imageSeries(stack: Stack, image: Element, xml: string, ownId: string | undefined): Series[] | typeof STALE {
  const { name } = stack;
  const [pixels] = elements(image.content, "Pixels");
  const runs = pixels ? elements(pixels.content, "TiffData") : [];
  if (runs.length === 0) return [];
  const fault = (what: string): TralsError => damaged(name, `its OME description ${what}`);
  function count(element: Element | undefined, attribute: string, otherwise?: number): number {
    const value = Number(element?.attribute(attribute) ?? otherwise);
    if (Number.isSafeInteger(value) && value >= 0) return value;
    throw fault(`has no valid ${attribute}`);
  }

  const order = pixels.attribute("DimensionOrder") ?? "";
  if (!/^XY(?!.*(.).*\1)[ZCT]{3}$/.test(order)) throw fault("has no valid DimensionOrder");
  const axes = [...order.slice(2)].reverse();
  const bands = count(elements(pixels.content, "Channel")[0], "SamplesPerPixel", 1);
  const sizes = axes.map((axis) => Math.floor(count(pixels, `Size${axis}`) / (axis === "C" ? bands : 1)));
  const [planes, strides] = [product(sizes), denseStrides(sizes)];

  const pages: number[] = [];
  for (const run of runs) {
    const [holder] = elements(run.content, "UUID");
    if (holder && holder.content.trim() !== ownId) {
      throw new TralsError(
        `${name} is one file of an OME set, with planes in ${excerpt(holder.attribute("FileName") ?? "others")}. ` +
          `Join the set into one file, as with tifffile.imwrite(new, tifffile.imread(path)).`,
      );
    }
    const start = axes.map((axis) => count(run, `First${axis}`, 0));
    if (start.some((index, axis) => index >= sizes[axis])) continue; // ImageJ leaves these behind when it crops.
    const [page, plane] = [count(run, "IFD", 0), sum(start.map((index, axis) => index * strides[axis]))];
    const length = count(run, "PlaneCount", count(run, "NumPlanes", run.attribute("IFD") ? 1 : 0)) || Infinity;
    const end = Math.min(length, stack.pages.length - page, Math.min(planes, stack.pages.length) - plane);
    for (let n = 0; n < end; n++) pages[plane + n] = page + n;
  }
  if (Object.keys(pages).length < planes || planes === 0) return STALE;

  const modes = axes.flatMap((axis, n) => {
    const folded = foldedInto(axis, image, xml);
    return Number.isInteger(sizes[n] / folded) && folded > 0 ? [sizes[n] / folded, folded] : [sizes[n]];
  });
  const { shape } = stack.pages[pages[0]].look;
  const fits = product(shape) === count(pixels, "SizeY") * count(pixels, "SizeX") * bands;
  return fits ? [{ shape: [...modes.filter((size) => size > 1), ...shape], pages }] : [];
}

export function omeSeries(stack: Stack): Described {
  const { directory } = stack.pageAt(0);
  const description = directory.texts(Tag.Description).find((text) => text.endsWith("OME>"));
  if (description === undefined) return undefined;
  const xml = description.replace(/<!--[^]*?(-->|$)/g, "");
  // If the file does not say which member of a set it is, it must be the only one.
  const ownId = elements(xml, "OME")[0]?.attribute("UUID") ?? elements(xml, "UUID")[0]?.content.trim();
  const found = elements(xml, "Image").map((image) => imageSeries(stack, image, xml, ownId));
  if (found.includes(STALE)) return STALE;
  const all = found.flat() as Series[];
  return all.length > 0 ? all : undefined;
}
