import type { TraceEntry } from "../../api/fit-types";

export type TracedMethod = TraceEntry["method"];

interface Style {
  color: string;
  symbol: string;
  symbolSize: number;
  width: number;
  dash: "solid" | "dashed" | "dotted";
}

/**
 * Okabe and Ito's colours, which colour-blind readers can tell apart. The methods' errors often coincide, so each is
 * thinner than the one before it and is drawn on top.
 */
export const STYLES: Record<TracedMethod, Style> = {
  als: { color: "#e69f00", symbol: "rect", symbolSize: 13, width: 5, dash: "solid" },
  ne: { color: "#0072b2", symbol: "emptyCircle", symbolSize: 10, width: 2.5, dash: "solid" },
  qr: { color: "#009e73", symbol: "diamond", symbolSize: 9, width: 2, dash: "dashed" },
  qrne: { color: "#d5308a", symbol: "circle", symbolSize: 4, width: 1.5, dash: "dotted" },
  sampled: { color: "#d55e00", symbol: "triangle", symbolSize: 7, width: 1.5, dash: "solid" },
};

export const METHOD_NAMES = Object.keys(STYLES) as TracedMethod[];

export const FONT = "Helvetica, Arial, sans-serif";
export const INK = "#222222";
