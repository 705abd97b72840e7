/** A search as the user has set it up. */
import type { Bounds, SearchQuery } from "veil-wasm/reader";

export type Filter = { column: string } & (
  | { test: "is" | "startsWith"; value: string }
  | { test: "between"; from: string; to: string }
  | { test: "isEmpty" }
);

export interface Query {
  text: string;
  /** The indexed column to `find` in. Without one, a table is searched and a multimap looked up. */
  index: string | undefined;
  /** At most one for each column. */
  filters: Filter[];
  order: { column: string; descending: boolean } | undefined;
}

export const EVERY_ROW: Query = { text: "", index: undefined, filters: [], order: undefined };

function conditionOf(filter: Filter): string | null | Bounds {
  switch (filter.test) {
    case "is":
      return filter.value;
    case "startsWith":
      return { startsWith: filter.value };
    case "between":
      return { gte: filter.from || undefined, lte: filter.to || undefined };
    case "isEmpty":
      return null;
  }
}

export function searchQueryOf({ text, filters, order }: Query): SearchQuery {
  const where = Object.fromEntries(filters.map((filter) => [filter.column, conditionOf(filter)]));
  return { text, where, orderBy: order?.column, descending: order?.descending };
}

export function describeFilter(filter: Filter): string {
  const { column } = filter;
  switch (filter.test) {
    case "is":
      return `${column} is ${filter.value}`;
    case "startsWith":
      return `${column} starts with ${filter.value}`;
    case "isEmpty":
      return `${column} is empty`;
    case "between":
      if (!filter.to) return `${column} from ${filter.from}`;
      if (!filter.from) return `${column} up to ${filter.to}`;
      return `${column} from ${filter.from} to ${filter.to}`;
  }
}

export function describeQuery({ text, filters, order }: Query): string {
  const conditions = [text.trim(), ...filters.map(describeFilter)].filter(Boolean);
  const subject = conditions.join(", ") || "All rows";
  return order ? `${subject}, by ${order.column}` : subject;
}
