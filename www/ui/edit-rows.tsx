import { useEffect, useState } from "preact/hooks";
import type { Stats } from "veil-wasm/slim";
import { ask } from "../lib/client.js";
import { Failure } from "../lib/failure.js";
import { counted } from "../lib/format.js";
import { useLeaveGuard, useTask } from "../lib/task.js";
import type { Found } from "../worker/read.js";
import type { Summary } from "../worker/session.js";
import { Choice, Dialog, Form, Submit, TextField } from "./controls.js";
import { Note, Problem, UnsureWrite, Working } from "./feedback.js";
import { FilePicker, useChosenFile } from "./file.js";
import { RowsTable } from "./rows-table.js";

export interface WriteDialogProps {
  onDone: (summary: Summary, message: string) => void;
  onClose: () => void;
}

const SOURCES = [
  { value: "typed", label: "One row", hint: "Type it here." },
  { value: "file", label: "A file", hint: "With the same columns." },
] as const;

/** As the database matches a file's columns to its own. */
const folded = (column: string) => column.trim().toLowerCase();

export function AddRowsDialog({ stats, onDone, onClose }: WriteDialogProps & { stats: Stats }) {
  const [source, setSource] = useState<"typed" | "file">("typed");
  const [texts, setTexts] = useState(() => stats.columns.map(() => ""));
  const chosen = useChosenFile();
  const task = useTask();
  useLeaveGuard(task.busy);
  const known = new Set(stats.columns.map(folded));
  const newColumns = chosen.excerpt?.columns.filter((column) => !known.has(folded(column))) ?? [];

  function add(): void {
    task.run(async (call) => {
      if (source === "file") {
        if (!chosen.file) throw new Failure("BAD_INPUT", "choose a file first");
        onDone(
          await ask(call, "addFile", chosen.file, chosen.options),
          `The rows of ${chosen.file.name} were added.`,
        );
        return;
      }
      const fields = stats.columns.map((column, at): [string, string] => [column, texts[at] ?? ""]);
      const indexed = stats.indexes.map(({ column }) => column);
      if (!fields.some(([column, text]) => indexed.includes(column) && text.trim())) {
        throw new Failure(
          "BAD_INPUT",
          `fill in ${indexed.join(" or ")}, or no search could find the row`,
        );
      }
      onDone(await ask(call, "addRow", fields), "The row was added.");
    });
  }

  return (
    <Dialog title="Add rows" busy={task.busy} onClose={onClose}>
      <Form onSubmit={add}>
        <fieldset class="stack" disabled={task.busy} inert={task.busy}>
          <Choice legend="What to add" options={SOURCES} value={source} onChange={setSource} />
          {source === "typed" ? (
            <div class="fields halves" translate={false}>
              {stats.columns.map((column, at) => (
                <TextField
                  key={column}
                  label={column}
                  value={texts[at] ?? ""}
                  onChange={(text) => setTexts((all) => all.with(at, text))}
                />
              ))}
            </div>
          ) : (
            <FilePicker chosen={chosen} laterFailure={task.failure} busy={task.busy} />
          )}
          {source === "file" && newColumns.length > 0 && (
            <Note tone="caution">
              The table does not have these columns yet: {newColumns.join(", ")}.
            </Note>
          )}
        </fieldset>
        <div class="actions">
          <Submit busy={task.busy}>Add</Submit>
        </div>
        <Working task={task} label="Saving" cancellable />
        <Problem failure={task.failure}>
          <UnsureWrite failure={task.failure} />
        </Problem>
      </Form>
    </Dialog>
  );
}

interface DeleteRowDialogProps {
  found: Found;
  position: number;
  onDone: (summary: Summary) => void;
  onClose: () => void;
}

export function DeleteRowDialog({ found, position, onDone, onClose }: DeleteRowDialogProps) {
  const [alike, setAlike] = useState<number>();
  const counting = useTask();
  const task = useTask();
  useLeaveGuard(task.busy);
  useEffect(
    () => counting.run(async (call) => setAlike(await ask(call, "countAlike", found.id, position))),
    [position],
  );

  const isAlone = (alike ?? 1) === 1;
  const remove = () =>
    task.run(async (call) => onDone(await ask(call, "deleteRow", found.id, position)));

  return (
    <Dialog title="Delete this row?" busy={task.busy} onClose={onClose}>
      <Form onSubmit={remove}>
        <RowsTable
          label="The row to delete"
          columns={found.columns}
          rows={found.rows.slice(position, position + 1)}
        />
        {!isAlone && (
          <Note tone="caution">
            {counted(alike ?? 0, "row")} have these same values, and all of them will be deleted.
          </Note>
        )}
        <p class="hint">
          This cannot be undone. Older encrypted copies that the host has kept still hold the row.
        </p>
        <div class="actions">
          <Submit danger busy={task.busy || alike === undefined}>
            {isAlone ? "Delete" : `Delete ${counted(alike ?? 0, "row")}`}
          </Submit>
          <button type="button" disabled={task.busy} onClick={onClose}>
            Keep it
          </button>
        </div>
        <Working task={task} label="Deleting" cancellable />
        <Problem failure={task.failure ?? counting.failure}>
          <UnsureWrite failure={task.failure} />
        </Problem>
      </Form>
    </Dialog>
  );
}
