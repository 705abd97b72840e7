import { useLayoutEffect, useRef } from "preact/hooks";
import type { Row } from "veil-wasm/slim";
import type { Task } from "../../lib/task.js";
import { textOf } from "../../worker/cells.js";
import type { RowAddress, ShownRow } from "../../worker/search.js";
import { Button, Form, Submit } from "../parts/controls.js";
import { DiscardPrompt } from "../parts/dialog.js";
import { Problem, Working } from "../parts/feedback.js";
import { TextField } from "../parts/fields.js";

/** A row as it is being typed. */
export interface Draft {
  /** The row on show that the editor stands in for. */
  target: ShownRow | undefined;
  address: RowAddress | undefined;
  /** What saving replaces; nothing for a new row. */
  before: Row | undefined;
  fields: [column: string, text: string][];
  /** Someone else got in first: these columns clash, or the row is gone. */
  conflict: string[] | "gone" | undefined;
  /** The element that gets the focus back. */
  openerId: string;
}

const LONG_TEXT = 80;

function storedText({ before }: Draft, column: string): string {
  return before ? textOf(before, column) : "";
}

export function isDirty(draft: Draft): boolean {
  return draft.fields.some(([column, text]) => text !== storedText(draft, column));
}

/** The draft on top of the row as someone else has left it. What the user typed stays. */
export function rebased(draft: Draft, theirs: Row | undefined): Draft {
  if (!theirs) return { ...draft, address: undefined, before: undefined, conflict: "gone" };
  const isTyped = ([column, text]: [string, string]) => text !== storedText(draft, column);
  const clashes = ([column, text]: [string, string]) =>
    ![text, storedText(draft, column)].includes(textOf(theirs, column));
  const fields = draft.fields.map((field): [string, string] =>
    isTyped(field) ? field : [field[0], textOf(theirs, field[0])],
  );
  const conflict = draft.fields
    .filter(isTyped)
    .filter(clashes)
    .map(([column]) => column);
  return { ...draft, before: theirs, fields, conflict };
}

function Conflict({ draft }: { draft: Draft }) {
  if (!draft.conflict) return null;
  if (draft.conflict === "gone") {
    return (
      <div class="note caution" role="alert">
        <strong>Someone else has changed or deleted this row.</strong> Nothing was saved. You can
        add yours as a new row.
      </div>
    );
  }
  return (
    <div class="note caution" role="alert">
      <strong>Someone else has changed this row.</strong> Nothing was saved.
      <ul>
        {draft.conflict.map((column) => (
          <li key={column} translate={false}>
            {`${column} is now “${storedText(draft, column)}”`}
          </li>
        ))}
      </ul>
    </div>
  );
}

function saveLabel({ before, conflict }: Draft): string {
  if (conflict === "gone") return "Add it as a new row";
  if (conflict) return "Save mine over theirs";
  return before ? "Save" : "Add";
}

interface RowEditorProps {
  draft: Draft;
  idColumn: string | undefined;
  task: Task;
  /** The user is asked whether to throw the draft away. */
  isAsking: boolean;
  onChange: (draft: Draft) => void;
  onSave: () => void;
  onLeave: () => void;
  onKeep: () => void;
  onDiscard: () => void;
}

export function RowEditor({ draft, idColumn, task, isAsking, onChange, ...on }: RowEditorProps) {
  const element = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    // An editor that moves because the user is searching must not take the keyboard.
    if (document.activeElement?.matches("[type=search]")) return;
    element.current?.querySelector<HTMLElement>(":is(input, textarea):not([readonly])")?.focus();
  }, []);

  function onKeyDown({ key, isComposing }: KeyboardEvent): void {
    if (key === "Escape" && !isComposing) (isAsking ? on.onKeep : on.onLeave)();
  }

  const fieldOf = ([column, text]: [string, string], at: number) => {
    const stored = storedText(draft, column);
    const isFixed = column === idColumn && draft.before !== undefined;
    return (
      <TextField
        key={column}
        label={column}
        kind={stored.length > LONG_TEXT || /[\r\n]/.test(stored + text) ? "lines" : "text"}
        readOnly={isFixed}
        hint={isFixed && "An id cannot be changed."}
        value={text}
        onChange={(typed) => onChange({ ...draft, fields: draft.fields.with(at, [column, typed]) })}
      />
    );
  };

  return (
    <div
      class="editor"
      role="group"
      aria-label={draft.target ? "Edit this row" : "New row"}
      ref={element}
      onKeyDown={onKeyDown}
    >
      <Form onSubmit={on.onSave}>
        <div class="fields" translate={false}>
          {draft.fields.map(fieldOf)}
        </div>
        <Conflict draft={draft} />
        {isAsking && <DiscardPrompt onKeep={on.onKeep} onDiscard={on.onDiscard} />}
        <div class="actions">
          <Submit busy={task.busy}>{saveLabel(draft)}</Submit>
          {!task.busy && (
            <Button onClick={draft.conflict ? on.onDiscard : on.onLeave}>
              {draft.conflict ? "Keep theirs" : "Cancel"}
            </Button>
          )}
        </div>
        <Working task={task} label="Saving" />
        <Problem failure={task.failure} />
      </Form>
    </div>
  );
}
