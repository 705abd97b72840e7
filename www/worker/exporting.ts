import { type Row, stringifyJson } from "veil-wasm/reader";
import { BYTE_ORDER_MARK, csvLine } from "../lib/csv.js";
import { cellsOf } from "./cells.js";

export type FileFormat = "csv" | "jsonl";

export function fileOf(rows: Row[], columns: string[], format: FileFormat): Blob {
  if (format === "jsonl") return new Blob([rows.map((row) => `${stringifyJson(row)}\n`).join("")]);
  const lines = rows.map((row) => csvLine(cellsOf(row, columns))).join("");
  return new Blob([BYTE_ORDER_MARK, csvLine(columns), lines], { type: "text/csv" });
}
