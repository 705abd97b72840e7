import type { IndexKind } from "veil-wasm/slim";
import type { Excerpt } from "../worker/create.js";

export const INDEX_KINDS: Record<IndexKind, { label: string; hint: string }> = {
  text: { label: "Whole value", hint: "Type the whole value. Capitals do not matter." },
  words: { label: "Words in it", hint: "Type one or more whole words, in any order." },
  prefix: { label: "How it starts", hint: "Type at least the first three characters." },
  exact: { label: "Exact value", hint: "Type the value exactly, with its capitals and spaces." },
};

interface ColumnPickerProps {
  excerpt: Excerpt;
  indexes: [string, IndexKind][];
  onChange: (indexes: [string, IndexKind][]) => void;
}

export function ColumnPicker({ excerpt, indexes, onChange }: ColumnPickerProps) {
  const kinds = new Map(indexes);
  function set(column: string, kind: IndexKind | undefined): void {
    const next = new Map(kinds);
    if (kind) next.set(column, kind);
    else next.delete(column);
    onChange([...next]);
  }
  return (
    <ul class="columns">
      {excerpt.columns.map((column) => {
        const kind = kinds.get(column);
        return (
          <li key={column}>
            <label translate={false}>
              <input
                type="checkbox"
                checked={kind !== undefined}
                onChange={() => set(column, kind ? undefined : "text")}
              />
              <span>{column}</span>
            </label>
            {kind && (
              <>
                <span class="hint">{INDEX_KINDS[kind].hint}</span>
                <select
                  aria-label={`How ${column} is searched`}
                  value={kind}
                  onChange={(event) => set(column, event.currentTarget.value as IndexKind)}
                >
                  {Object.entries(INDEX_KINDS).map(([value, { label }]) => (
                    <option key={value} value={value}>
                      {label}
                    </option>
                  ))}
                </select>
              </>
            )}
          </li>
        );
      })}
    </ul>
  );
}
