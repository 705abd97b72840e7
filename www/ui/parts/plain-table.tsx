const LONG_CELL = 80;

interface PlainTableProps {
  label: string;
  columns: string[];
  rows: string[][];
}

/** A few rows to glance at. */
export function PlainTable({ label, columns, rows }: PlainTableProps) {
  return (
    <div class="scroller" role="group" aria-label={label} tabIndex={0}>
      <table translate={false}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col" key={column}>
                {column || <span class="unseen">Unnamed</span>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, position) => (
            <tr key={position}>
              {row.map((text, column) => (
                <td key={column}>
                  {text.length > LONG_CELL ? `${text.slice(0, LONG_CELL)}…` : text}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
