import { useLayoutEffect, useRef } from "preact/hooks";
import type { Stats } from "veil-wasm/reader";
import { holdsTable, isSearchable } from "../../lib/contents.js";
import { listed } from "../../lib/format.js";
import { EVERY_ROW, type Query } from "../../lib/query.js";
import { Form } from "../parts/controls.js";
import { PRIVATE_INPUT } from "../parts/fields.js";
import { Icon } from "../parts/icon.js";
import { isLocal, type Table } from "./use-table.js";

function placeholderOf({ index }: Query, stats: Stats): string {
  if (index !== undefined) return `Search ${index}`;
  if (!holdsTable(stats)) return "Type a key";
  if (stats.search.length === 0) return "No column is searched by its words";
  const searchesAll = stats.columns.every((column) => stats.search.includes(column));
  if (searchesAll) return "Search all columns";
  return `Search ${listed(stats.search)}`;
}

function WhereToLook({ table }: { table: Table }) {
  const { query, summary } = table;
  const { stats } = summary;
  // The box over all columns finds an id too.
  const isCovered = (column: string) => column === stats.id && stats.search.includes(column);
  const indexed = stats.indexes.map(({ column }) => column).filter((column) => !isCovered(column));
  const ways = isSearchable(stats) ? [undefined, ...indexed] : indexed;
  if (ways.length < 2) return null;
  return (
    <select
      aria-label="Look in"
      value={ways.indexOf(query.index)}
      onChange={({ currentTarget }) =>
        table.begin({ ...EVERY_ROW, text: query.text, index: ways[Number(currentTarget.value)] })
      }
    >
      {ways.map((column, at) => (
        <option key={at} value={at}>
          {column ?? "All columns"}
        </option>
      ))}
    </select>
  );
}

export function SearchBar({ table }: { table: Table }) {
  const { query, summary } = table;
  const { stats } = summary;
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    // On a phone the keyboard would cover the rows.
    if (matchMedia("(pointer: fine)").matches) input.current?.focus();
  }, []);
  const browses = isSearchable(stats) && query.index === undefined;
  return (
    <Form class="search" onSubmit={() => table.search(query)}>
      <div class="search-box">
        <Icon name="search" />
        <input
          {...PRIVATE_INPUT}
          ref={input}
          type="search"
          dir="auto"
          aria-label="Search for"
          placeholder={placeholderOf(query, stats)}
          required={!browses}
          readOnly={browses && stats.search.length === 0}
          value={query.text}
          onInput={(event) => table.type(event.currentTarget.value)}
        />
      </div>
      <WhereToLook table={table} />
      {!isLocal(query, stats) && (
        <button type="submit" class="primary">
          Search
        </button>
      )}
    </Form>
  );
}
