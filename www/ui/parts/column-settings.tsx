/** How each column is searched and sorted. */
import type { IndexKind, SortKind } from "veil-wasm/slim";
import { INDEX_KINDS } from "../../lib/index-kinds.js";
import { type ColumnSetup, type Setup, withColumn } from "../../lib/setup.js";
import { SelectField } from "./fields.js";

export const SORT_KINDS: Record<SortKind, string> = {
  text: "Text",
  number: "Numbers",
  "number:point": "Numbers, as 1,234.5",
  "number:comma": "Numbers, as 1.234,5",
  date: "Dates",
  "date:dmy": "Dates, day first",
  "date:mdy": "Dates, month first",
  auto: "Whatever it holds",
};

interface SetupProps {
  setup: Setup;
  onChange: (setup: Setup) => void;
}

export function IdField({ setup, onChange }: SetupProps) {
  const names = setup.columns.map(({ name }) => [name, name] as const);
  return (
    <SelectField
      label="Id column"
      hint="It differs in every row, so that a newer file can update rows instead of doubling them."
      options={[["", "None"], ...names]}
      value={setup.id ?? ""}
      onChange={(id) => onChange({ ...setup, id: id || undefined })}
    />
  );
}

export function ColumnSettings({ setup, onChange }: SetupProps) {
  const change = (name: string, part: Partial<ColumnSetup>) =>
    onChange(withColumn(setup, name, part));
  return (
    <div class="stack">
      <div class="scroller settings" role="group" aria-label="Columns" tabIndex={0}>
        <table>
          <thead>
            <tr>
              <th scope="col">Column</th>
              <th scope="col">Search</th>
              <th scope="col">Sort as</th>
              <th scope="col">Whole answers by</th>
            </tr>
          </thead>
          <tbody>
            {setup.columns.map(({ name, isSearched, sort, index }) => (
              <tr key={name}>
                <th scope="row" translate={false}>
                  {name}
                </th>
                <td>
                  <input
                    type="checkbox"
                    aria-label={`Search ${name}`}
                    checked={isSearched}
                    onChange={() => change(name, { isSearched: !isSearched })}
                  />
                </td>
                <td>
                  <select
                    aria-label={`Sort ${name} as`}
                    value={sort ?? ""}
                    onChange={({ currentTarget: { value } }) =>
                      change(name, { sort: (value || undefined) as SortKind | undefined })
                    }
                  >
                    <option value="">Not set</option>
                    {Object.entries(SORT_KINDS).map(([kind, label]) => (
                      <option key={kind} value={kind}>
                        {label}
                      </option>
                    ))}
                  </select>
                </td>
                <td>
                  <select
                    aria-label={`Whole answers for ${name}`}
                    disabled={name === setup.id}
                    value={name === setup.id ? "exact" : (index ?? "")}
                    onChange={({ currentTarget: { value } }) =>
                      change(name, { index: (value || undefined) as IndexKind | undefined })
                    }
                  >
                    <option value="">Not set</option>
                    {Object.entries(INDEX_KINDS).map(([kind, { label }]) => (
                      <option key={kind} value={kind}>
                        {label}
                      </option>
                    ))}
                  </select>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <p class="hint">
        A small table sorts by any column, and a large one by those set here. A column with whole
        answers gives all its matches at once and at one fixed cost, so the host never learns how
        many there are. Every search then costs as much as its most common value.
      </p>
    </div>
  );
}
