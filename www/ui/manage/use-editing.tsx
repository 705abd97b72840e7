/** Adding, correcting and deleting rows, and undoing that. */
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { Failure } from "../../lib/failure.js";
import { useLeaveGuard, useTask } from "../../lib/task.js";
import { textOf } from "../../worker/cells.js";
import type { Outcome, RowChange } from "../../worker/edit.js";
import type { ShownRow } from "../../worker/search.js";
import { Button } from "../parts/controls.js";
import { Problem, Working } from "../parts/feedback.js";
import type { Editing } from "../table/results-table.js";
import { ADD_BUTTON } from "../table/results-view.js";
import type { Table } from "../table/use-table.js";
import { type Draft, isDirty, rebased, RowEditor } from "./row-editor.js";

interface Done {
  message: string;
  undo: RowChange;
}

export function useEditing(table: Table) {
  const { columns, id: idColumn } = table.summary.stats;
  const [draft, setDraft] = useState<Draft>();
  /** What the user wants to do instead of finishing the draft. */
  const [instead, setInstead] = useState<{ go: () => void }>();
  /** Oldest first. */
  const [history, setHistory] = useState<Done[]>([]);
  const [message, setMessage] = useState<string>();
  const saving = useTask();
  const changing = useTask();
  const busy = saving.busy || changing.busy;
  useLeaveGuard(busy || (draft !== undefined && isDirty(draft)));

  const openerId = useRef<string | undefined>(undefined);
  useLayoutEffect(() => {
    table.setHeld(draft !== undefined);
    if (!draft && openerId.current) document.getElementById(openerId.current)?.focus();
    openerId.current = draft?.openerId;
  }, [draft]);

  function leaveFor(go: () => void): void {
    if (draft && isDirty(draft)) setInstead({ go });
    else go();
  }

  function open(target: ShownRow | undefined, opener: string): void {
    const fields = columns.map((column): [string, string] => [
      column,
      target ? textOf(target.row, column) : "",
    ]);
    saving.reset();
    setDraft({
      target,
      address: target?.address,
      before: target?.row,
      fields,
      conflict: undefined,
      openerId: opener,
    });
  }

  /** Even a write that was refused has caught up with others, so the rows on show follow. */
  async function write(writing: Promise<Outcome>): Promise<Outcome> {
    const outcome = await writing;
    table.afterWrite(await ask({}, "describe"));
    return outcome;
  }

  function record(done: Done): void {
    setHistory((earlier) => [...earlier, done]);
    setMessage(done.message);
  }

  function save(own: Draft): void {
    setInstead(undefined);
    if (own.before && !isDirty(own)) {
      setDraft(undefined);
      return;
    }
    saving.run(async (call) => {
      const outcome = await write(ask(call, "saveRow", own.address, own.before, own.fields));
      setDraft(outcome.saved ? undefined : rebased(own, outcome.theirs));
      if (outcome.saved)
        record({ message: own.before ? "Row saved." : "Row added.", undo: outcome.undo });
    });
  }

  function change(wanted: RowChange, refusal: string, onSaved: (undo: RowChange) => void): void {
    setDraft(undefined);
    changing.run(async (call) => {
      const outcome = await write(ask(call, "changeRow", wanted));
      if (!outcome.saved) throw new Failure("CONFLICT", refusal);
      onSaved(outcome.undo);
    });
  }

  const remove = ({ address, row }: ShownRow) =>
    change(
      { address, before: row, after: undefined },
      "the row is no longer as you saw it, so it was not deleted",
      (undo) => record({ message: "Row deleted.", undo }),
    );

  function undoLast({ undo }: Done): void {
    change(undo, "the row has been changed again since, so nothing was undone", () => {
      setHistory((all) => all.slice(0, -1));
      setMessage("Undone.");
    });
  }

  function forgetHistory(): void {
    changing.reset();
    setHistory([]);
    setMessage(undefined);
  }

  const editor = draft && (
    <RowEditor
      draft={draft}
      idColumn={idColumn}
      task={saving}
      isAsking={instead !== undefined}
      onChange={setDraft}
      onSave={() => save(draft)}
      onLeave={() => saving.busy || leaveFor(() => setDraft(undefined))}
      onKeep={() => setInstead(undefined)}
      onDiscard={() => {
        setInstead(undefined);
        setDraft(undefined);
        instead?.go();
      }}
    />
  );

  const editing: Editing = {
    editor,
    target: draft?.target,
    busy,
    add: () => leaveFor(() => open(undefined, ADD_BUTTON)),
    edit: (row, opener) => leaveFor(() => open(row, opener)),
    remove: (row) => leaveFor(() => remove(row)),
  };

  // Deleting and undoing can take away the very button that was pressed.
  useLayoutEffect(() => {
    if (document.activeElement === document.body)
      document.querySelector<HTMLElement>(".toast > button")?.focus({ preventScroll: true });
  }, [changing.busy, table.results]);

  const last = history.at(-1);
  const isSettled = !changing.busy && !changing.failure;
  const toast = (
    <div role="status" class="toast-place">
      {(message || !isSettled) && (
        <div class="toast">
          <Working task={changing} label="Saving" inBackground />
          <Problem failure={changing.failure} />
          {isSettled && <p>{message}</p>}
          {isSettled && last && (
            <Button look="quiet" busy={busy} onClick={() => leaveFor(() => undoLast(last))}>
              {message === last.message ? "Undo" : "Undo the one before"}
            </Button>
          )}
          {!changing.busy && (
            <Button look="quiet" icon="close" label="Dismiss" onClick={forgetHistory} />
          )}
        </div>
      )}
    </div>
  );

  return { editing, toast, forgetHistory };
}
