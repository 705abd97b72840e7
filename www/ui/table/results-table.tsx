import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import type { Span } from "../../lib/highlight.js";
import type { Results, ShownRow } from "../../worker/search.js";
import { Button } from "../parts/controls.js";
import { Icon } from "../parts/icon.js";
import { sortableColumns } from "./filters.js";
import type { Table } from "./use-table.js";

/** What a page that can write adds to the results. */
export interface Editing {
  /** The open editor, and the row that it stands in for. */
  editor: ComponentChildren;
  target: ShownRow | undefined;
  busy: boolean;
  add(): void;
  edit(row: ShownRow, openerId: string): void;
  remove(row: ShownRow): void;
}

const SHORT_CELL = 40;
const LONG_CELL = 200;

function marked(text: string, spans: Span[]): ComponentChildren[] {
  const pieces = spans.flatMap(([start, end], at) => [
    text.slice(spans[at - 1]?.[1] ?? 0, start),
    <mark key={start}>{text.slice(start, end)}</mark>,
  ]);
  return [...pieces, text.slice(spans.at(-1)?.[1] ?? 0)];
}

interface CellProps {
  column: string;
  text: string;
  spans: Span[];
  isNumber: boolean;
}

function Cell({ column, text, spans, isNumber }: CellProps) {
  const [opened, setOpened] = useState<string>();
  const cutAt = Math.max(LONG_CELL, spans.at(-1)?.[1] ?? 0);
  const isCut = opened !== text && text.length > cutAt;
  const look = text.length > SHORT_CELL ? "long" : isNumber ? "number" : undefined;
  return (
    <td class={look} data-column={column}>
      {text && (
        <bdi>
          {marked(isCut ? `${text.slice(0, cutAt)}… ` : text, spans)}
          {isCut && (
            <Button look="link" onClick={() => setOpened(text)}>
              Show all
            </Button>
          )}
        </bdi>
      )}
    </td>
  );
}

function Heading({ table, column, isNumber }: { table: Table; column: string; isNumber: boolean }) {
  const { query, summary } = table;
  const name = column || <span class="unseen">Unnamed</span>;
  const sorts = query.index === undefined && sortableColumns(summary.stats).includes(column);
  const order = query.order?.column === column ? query.order : undefined;
  const next = order?.descending ? undefined : { column, descending: order !== undefined };
  return (
    <th
      scope="col"
      class={isNumber ? "number" : undefined}
      aria-sort={order && (order.descending ? "descending" : "ascending")}
    >
      {sorts ? (
        <button type="button" class="sort" onClick={() => table.search({ ...query, order: next })}>
          {name}
          <Icon name={order?.descending ? "down" : "up"} />
        </button>
      ) : (
        name
      )}
    </th>
  );
}

function RowActions({ editing, row, number }: { editing: Editing; row: ShownRow; number: number }) {
  const id = `edit-row-${number}`;
  const shared = { look: "quiet", busy: editing.busy } as const;
  return (
    <td class="action">
      {row.address && (
        <>
          <Button
            {...shared}
            id={id}
            icon="edit"
            label={`Edit row ${number}`}
            onClick={() => editing.edit(row, id)}
          />
          <Button
            {...shared}
            icon="delete"
            label={`Delete row ${number}`}
            onClick={() => editing.remove(row)}
          />
        </>
      )}
    </td>
  );
}

interface ResultsTableProps {
  table: Table;
  results: Results;
  editing: Editing | undefined;
}

export function ResultsTable({ table, results, editing }: ResultsTableProps) {
  const { columns, rows, offset } = results;
  const { sort } = table.summary.stats;
  const numbers = new Set(
    sort.filter(({ kind }) => kind.startsWith("number")).map(({ column }) => column),
  );
  return (
    <div class="scroller results" role="group" aria-label="Results" tabIndex={0}>
      <table translate={false}>
        <thead>
          <tr>
            {columns.map((column) => (
              <Heading key={column} table={table} column={column} isNumber={numbers.has(column)} />
            ))}
            {editing && (
              <th scope="col" class="action">
                <span class="unseen">Edit or delete</span>
              </th>
            )}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, at) =>
            row === editing?.target ? (
              <tr key="editor" class="editing">
                <td colSpan={columns.length + 1}>{editing.editor}</td>
              </tr>
            ) : (
              <tr key={offset + at}>
                {columns.map((column, place) => (
                  <Cell
                    key={column}
                    column={column}
                    text={row.cells[place] ?? ""}
                    spans={row.spans[place] ?? []}
                    isNumber={numbers.has(column)}
                  />
                ))}
                {editing && <RowActions editing={editing} row={row} number={offset + at + 1} />}
              </tr>
            ),
          )}
        </tbody>
      </table>
    </div>
  );
}
