/** Choosing a file, previewing it, and saying how to read it. */
import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { FileOptions } from "veil-wasm/slim";
import { ask } from "../lib/client.js";
import { LEGACY_ENCODINGS } from "../lib/encodings.js";
import type { Failure } from "../lib/failure.js";
import { formatBytes } from "../lib/format.js";
import { type Task, useTask } from "../lib/task.js";
import type { Excerpt } from "../worker/create.js";
import { Checkbox, SelectField, TextField } from "./controls.js";
import { Problem, Working } from "./feedback.js";
import { RowsTable } from "./rows-table.js";

const DETECT = ["", "Detect"] as const;
const FORMATS = [DETECT, ["csv", "CSV or TSV"], ["json", "JSON"], ["jsonl", "JSON Lines"]] as const;
const DELIMITERS = [
  DETECT,
  [",", "Comma"],
  [";", "Semicolon"],
  ["\t", "Tab"],
  ["|", "Bar |"],
  [":", "Colon"],
  [" ", "Space"],
] as const;
const ENCODINGS = [
  DETECT,
  ["utf-8", "UTF-8"],
  ["utf-16le", "UTF-16 LE"],
  ["utf-16be", "UTF-16 BE"],
  ...LEGACY_ENCODINGS.map((name) => [name.toLowerCase(), name] as const),
] as const;
const QUOTES = [
  DETECT,
  ["double", 'Doubled: ""'],
  ["backslash", 'Escaped: \\"'],
  ["none", "Just text"],
] as const;
const HEADERS = [
  DETECT,
  ["true", "Names the columns"],
  ["false", "None: all lines are data"],
] as const;
const READING_OPTIONS = new Set<string | undefined>([
  "delimiter",
  "encoding",
  "format",
  "header",
  "path",
  "quote",
  "ragged",
  "sheet",
  "skipLines",
]);

export interface ChosenFile {
  file: File | undefined;
  options: FileOptions;
  /** Of this file under these options. */
  excerpt: Excerpt | undefined;
  task: Task;
  choose(file: File | undefined): void;
  setOptions(options: FileOptions): void;
}

export function useChosenFile(): ChosenFile {
  const [state, setState] = useState<{
    file?: File | undefined;
    options: FileOptions;
    excerpt?: Excerpt;
  }>({
    options: {},
  });
  const task = useTask();

  function read(file: File | undefined, options: FileOptions): void {
    setState({ file, options });
    task.reset();
    if (!file) return;
    task.run(async (call) => {
      const excerpt = await ask(call, "preview", file, options);
      if (!call.signal.aborted) setState({ file, options, excerpt });
    });
  }

  const { file, options, excerpt } = state;
  return {
    file,
    options,
    excerpt,
    task,
    choose: (next) => read(next, {}),
    setOptions: (next) => read(file, next),
  };
}

function DropZone({
  onFile,
  children,
}: {
  onFile: (file: File) => void;
  children: ComponentChildren;
}) {
  const input = useRef<HTMLInputElement>(null);
  return (
    <div class="drop">
      <p>
        <strong>Drop a file here</strong>
      </p>
      <p class="hint">CSV, TSV, JSON, JSON Lines or a spreadsheet, also gzipped or zipped.</p>
      <div class="actions">
        <button type="button" class="primary" onClick={() => input.current?.click()}>
          Choose a file
        </button>
        {children}
      </div>
      <input
        ref={input}
        type="file"
        hidden
        onChange={({ currentTarget }) => currentTarget.files?.[0] && onFile(currentTarget.files[0])}
      />
    </div>
  );
}

function ReadingOptions({
  chosen: { options, setOptions },
  needed,
}: {
  chosen: ChosenFile;
  needed: boolean;
}) {
  const [open, setOpen] = useState(false);
  const [skipped, setSkipped] = useState("");
  useEffect(() => setOpen((already) => already || needed), [needed]);
  const pick = (name: "format" | "delimiter" | "quote" | "encoding" | "sheet" | "path") => ({
    value: String(options[name] ?? ""),
    onChange: (value: string) => setOptions({ ...options, [name]: value || undefined }),
  });
  return (
    <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>How to read the file</summary>
      <div class="fields">
        <SelectField label="Format" options={FORMATS} {...pick("format")} />
        <SelectField label="Delimiter" options={DELIMITERS} {...pick("delimiter")} />
        <SelectField label="Encoding" options={ENCODINGS} {...pick("encoding")} />
        <SelectField label="Quotes" options={QUOTES} {...pick("quote")} />
        <TextField label="Sheet" placeholder="Detect" {...pick("sheet")} />
        <TextField label="Path to the rows in JSON" placeholder="Detect" {...pick("path")} />
        <SelectField
          label="Header"
          options={HEADERS}
          value={String(options.header ?? "")}
          onChange={(value) =>
            setOptions({ ...options, header: value ? value === "true" : undefined })
          }
        />
        <TextField
          label="Skip lines at the top"
          placeholder="Detect"
          value={skipped}
          onChange={(text) => {
            setSkipped(text);
            setOptions({ ...options, skipLines: text.trim() ? Number(text) : undefined });
          }}
        />
      </div>
      <Checkbox
        label="Accept ragged rows"
        hint="Rows with fewer or more fields than the header."
        checked={options.ragged ?? false}
        onChange={(ragged) => setOptions({ ...options, ragged: ragged || undefined })}
      />
    </details>
  );
}

/** Whether one of the reading options may put `failure` right. */
export function namesReadingOption(failure: Failure | undefined): boolean {
  return READING_OPTIONS.has(failure?.option);
}

interface FilePickerProps {
  chosen: ChosenFile;
  /** Of work that read the file beyond its preview. */
  laterFailure: Failure | undefined;
  /** No other file is taken meanwhile. */
  busy: boolean;
  children?: ComponentChildren;
}

export function FilePicker({ chosen, laterFailure, busy, children }: FilePickerProps) {
  const { file, excerpt, task, choose } = chosen;

  // A drop anywhere counts: left to the browser, a near miss would leave the page for the file.
  useEffect(() => {
    const onDrag = (event: DragEvent) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      const dropped = event.dataTransfer.files[0];
      if (event.type === "drop" && dropped && !busy) choose(dropped);
    };
    addEventListener("dragover", onDrag);
    addEventListener("drop", onDrag);
    return () => {
      removeEventListener("dragover", onDrag);
      removeEventListener("drop", onDrag);
    };
  });

  if (!file) return <DropZone onFile={choose}>{children}</DropZone>;
  return (
    <div class="stack">
      <div class="spread">
        <p>
          <strong>{file.name}</strong> <span class="hint">{formatBytes(file.size)}</span>
        </p>
        <button type="button" onClick={() => choose(undefined)}>
          Choose another file
        </button>
      </div>
      <Working task={task} label="Reading the file" />
      <Problem failure={task.failure} />
      {excerpt && excerpt.columns.length > 0 && <RowsTable label="The first rows" {...excerpt} />}
      {excerpt?.rows.length === 0 && <p class="hint">This file has no rows.</p>}
      <ReadingOptions
        key={file}
        chosen={chosen}
        needed={namesReadingOption(task.failure ?? laterFailure)}
      />
    </div>
  );
}
