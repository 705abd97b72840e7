/** Narrowing and ordering the results by a column. */
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Stats } from "veil-wasm/reader";
import { describeFilter, type Filter } from "../../lib/query.js";
import { Button, Form, Submit } from "../parts/controls.js";
import { SelectField, TextField } from "../parts/fields.js";
import { Icon } from "../parts/icon.js";
import type { Table } from "./use-table.js";

const TESTS = [
  ["is", "is"],
  ["startsWith", "starts with"],
  ["between", "is between"],
  ["isEmpty", "is empty"],
] as const;

export function sortableColumns({ placeRows, columns, sort }: Stats): string[] {
  const isSorted = (column: string) => sort.some((own) => own.column === column);
  return placeRows === "local" ? columns : columns.filter(isSorted);
}

function typeOf(column: string, { sort }: Stats): "date" | "number" | "text" {
  const kind = sort.find((own) => own.column === column)?.kind;
  return (["date", "number"] as const).find((broad) => kind?.startsWith(broad)) ?? "text";
}

function blankFilter(column: string, stats: Stats) {
  const test: Filter["test"] = typeOf(column, stats) === "text" ? "is" : "between";
  return { column, test: test as Filter["test"], value: "", from: "", to: "" };
}

export function FilterForm({ table, onClose }: { table: Table; onClose: () => void }) {
  const { query, summary } = table;
  const { stats } = summary;
  const [filter, setFilter] = useState(() => blankFilter(stats.columns[0] ?? "", stats));
  const element = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => element.current?.querySelector("select")?.focus(), []);
  const { column, test } = filter;
  const type = typeOf(column, stats);
  const bind = (name: "value" | "from" | "to") => ({
    kind: type === "date" ? ("date" as const) : ("text" as const),
    value: filter[name],
    onChange: (text: string) => setFilter({ ...filter, [name]: text }),
  });

  function apply(): void {
    const others = query.filters.filter((other) => other.column !== column);
    table.search({ ...query, filters: [...others, filter] });
    onClose();
  }

  return (
    <div class="filter-form" role="group" aria-label="New filter" ref={element}>
      <Form class="inline-form" onSubmit={apply}>
        <SelectField
          label="Column"
          options={stats.columns.map((name) => [name, name])}
          value={column}
          onChange={(name) => setFilter(blankFilter(name, stats))}
        />
        <SelectField
          label="Condition"
          options={TESTS.filter(([name]) => name !== "startsWith" || type === "text")}
          value={test}
          onChange={(name) => setFilter({ ...filter, test: name as Filter["test"] })}
        />
        {(test === "is" || test === "startsWith") && (
          <TextField label="Value" required {...bind("value")} />
        )}
        {test === "between" && (
          <>
            <TextField label="From" required={!filter.to} {...bind("from")} />
            <TextField label="To" {...bind("to")} />
          </>
        )}
        <div class="actions">
          <Submit busy={false}>Apply</Submit>
          <Button look="quiet" onClick={onClose}>
            Cancel
          </Button>
        </div>
      </Form>
      {test === "between" && type === "text" && (
        <p class="hint">This column is compared in alphabetical order.</p>
      )}
    </div>
  );
}

export function FilterChips({ table: { query, search } }: { table: Table }) {
  const remove = (filter: Filter) =>
    search({ ...query, filters: query.filters.filter((other) => other !== filter) });
  return query.filters.map((filter) => (
    <button
      type="button"
      class="chip"
      key={filter.column}
      aria-label={`Remove the filter: ${describeFilter(filter)}`}
      onClick={() => remove(filter)}
    >
      <span translate={false}>{describeFilter(filter)}</span>
      <Icon name="close" />
    </button>
  ));
}

/** For cards, which have no headings to click. */
export function SortSelect({ table: { query, search, summary } }: { table: Table }) {
  const orders = sortableColumns(summary.stats).flatMap((column) =>
    [false, true].map((descending) => ({ column, descending })),
  );
  if (orders.length === 0) return null;
  const { column, descending } = query.order ?? {};
  return (
    <select
      class="sort-select"
      aria-label="Sort by"
      value={orders.findIndex(
        (order) => order.column === column && order.descending === descending,
      )}
      onChange={({ currentTarget }) =>
        search({ ...query, order: orders[Number(currentTarget.value)] })
      }
    >
      <option value={-1}>Unsorted</option>
      {orders.map((order, at) => (
        <option key={at} value={at}>
          {`${order.column}, ${order.descending ? "descending" : "ascending"}`}
        </option>
      ))}
    </select>
  );
}
