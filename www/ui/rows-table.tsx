import { useRef, useState } from "preact/hooks";
import { formatNumber } from "../lib/format.js";

const MAX_PAGE_ROWS = 50;
const MAX_PAGE_CELLS = 4000;
const SHORT_CELL = 40;
const LONG_CELL = 200;

function Cell({ text }: { text: string }) {
  const [whole, setWhole] = useState(false);
  if (text.length <= SHORT_CELL) return <td>{text}</td>;
  const isCut = !whole && text.length > LONG_CELL;
  return (
    <td class="long">
      {isCut ? `${text.slice(0, LONG_CELL)}… ` : text}
      {isCut && (
        <button type="button" class="link" onClick={() => setWhole(true)}>
          Show all
        </button>
      )}
    </td>
  );
}

interface RowsTableProps {
  label: string;
  columns: string[];
  rows: string[][];
  onDelete?: ((position: number) => void) | undefined;
}

/** Draws one page at a time, so the number of rows does not slow it. */
export function RowsTable({ label, columns, rows, onDelete }: RowsTableProps) {
  const [wanted, setWanted] = useState(0);
  const scroller = useRef<HTMLDivElement>(null);
  const pageRows = Math.max(
    1,
    Math.min(MAX_PAGE_ROWS, Math.floor(MAX_PAGE_CELLS / columns.length)),
  );
  const lastPage = Math.max(0, Math.ceil(rows.length / pageRows) - 1);
  const page = Math.min(wanted, lastPage);
  const first = page * pageRows;
  const shown = rows.slice(first, first + pageRows);

  const pageButton = (text: string, target: number) => (
    <button
      type="button"
      class="quiet"
      aria-disabled={target === page}
      onClick={() => {
        setWanted(target);
        scroller.current?.scrollTo({ top: 0 });
      }}
    >
      {text}
    </button>
  );

  return (
    <div class="rows">
      <div class="scroller" ref={scroller} role="group" aria-label={label} tabIndex={0}>
        <table translate={false}>
          <thead>
            <tr>
              {columns.map((column) => (
                <th scope="col" key={column}>
                  {column || <span class="unseen">Unnamed</span>}
                </th>
              ))}
              {onDelete && (
                <th scope="col" class="action">
                  <span class="unseen">Delete</span>
                </th>
              )}
            </tr>
          </thead>
          <tbody>
            {shown.map((row, offset) => (
              <tr key={first + offset}>
                {row.map((text, column) => (
                  <Cell key={column} text={text} />
                ))}
                {onDelete && (
                  <td class="action">
                    <button
                      type="button"
                      class="quiet"
                      aria-label={`Delete row ${first + offset + 1}`}
                      title="Delete"
                      onClick={() => onDelete(first + offset)}
                    >
                      <svg viewBox="0 0 16 16" aria-hidden="true">
                        <path d="M2.5 4h11M6 4V2.5h4V4M4 4l.6 9.5h6.8L12 4M6.6 6.5v4.5M9.4 6.5v4.5" />
                      </svg>
                    </button>
                  </td>
                )}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {lastPage > 0 && (
        <nav class="pager" aria-label="Pages">
          <span aria-live="polite">{`${formatNumber(first + 1)}–${formatNumber(first + shown.length)} of ${formatNumber(rows.length)}`}</span>
          <div>
            {pageButton("First", 0)}
            {pageButton("Previous", Math.max(0, page - 1))}
            {pageButton("Next", Math.min(lastPage, page + 1))}
            {pageButton("Last", lastPage)}
          </div>
        </nav>
      )}
    </div>
  );
}
