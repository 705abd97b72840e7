/** Questions a file whose columns are not the table's. */
import type { Mapping } from "../../worker/importing.js";
import { Note } from "../parts/feedback.js";
import { Checkbox, SelectField } from "../parts/fields.js";

/** As the database matches a file's columns to its own. */
const folded = (column: string) => column.trim().toLowerCase();

export function mappingByName(fileColumns: string[], tableColumns: string[]): Mapping {
  return fileColumns.flatMap((from): Mapping => {
    const to = tableColumns.includes(from)
      ? from
      : tableColumns.find((own) => folded(own) === folded(from));
    return to === undefined ? [] : [[from, to]];
  });
}

interface ColumnQuestionsProps {
  fileColumns: string[];
  tableColumns: string[];
  mapping: Mapping;
  onChange: (mapping: Mapping) => void;
}

export function ColumnQuestions({
  fileColumns,
  tableColumns,
  mapping,
  onChange,
}: ColumnQuestionsProps) {
  const byName = mappingByName(fileColumns, tableColumns);
  const missing = tableColumns.filter((column) => !byName.some(([, to]) => to === column));
  const extra = fileColumns.filter((column) => !byName.some(([from]) => from === column));
  const unused = extra.filter(
    (column) => !mapping.some(([from, to]) => from === column && to !== column),
  );

  function link(from: string | undefined, to: string): void {
    const others = mapping.filter((pair) => pair[0] !== from && pair[1] !== to);
    onChange(from === undefined ? others : [...others, [from, to]]);
  }

  return (
    <>
      <Note tone="caution">
        <strong>This file’s columns differ from the table’s.</strong> Is it the right file? If so,
        say what goes where.
      </Note>
      {missing.length > 0 && (
        <div class="fields">
          {missing.map((column) => (
            <SelectField
              key={column}
              label={`“${column}” comes from`}
              options={[
                ["", "Nowhere in this file"],
                ...extra.map((name) => [name, name] as const),
              ]}
              value={mapping.find(([, to]) => to === column)?.[0] ?? ""}
              onChange={(from) => link(from || undefined, column)}
            />
          ))}
        </div>
      )}
      {unused.map((column) => (
        <Checkbox
          key={column}
          label={`Add “${column}” as a new column`}
          hint="Otherwise it is left out."
          checked={mapping.some(([from]) => from === column)}
          onChange={(adds) => link(adds ? column : undefined, column)}
        />
      ))}
    </>
  );
}
