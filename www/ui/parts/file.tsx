/** Choosing a file, and seeing how it is read. */
import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { FileOptions } from "veil-wasm/slim";
import { ask } from "../../lib/client.js";
import type { Failure } from "../../lib/failure.js";
import { formatBytes } from "../../lib/format.js";
import { type Task, useTask } from "../../lib/task.js";
import { sentence } from "../../lib/wording.js";
import type { Excerpt } from "../../worker/create.js";
import { Button } from "./controls.js";
import { Note, Problem, Working } from "./feedback.js";
import { Icon } from "./icon.js";
import { PlainTable } from "./plain-table.js";
import { namesReadingOption, ReadingOptions } from "./reading-options.js";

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

/** A drop anywhere counts: left to the browser, a near miss would leave the page for the file. */
export function useFileDrop(onFile: (file: File) => void): void {
  const latest = useRef(onFile);
  latest.current = onFile;
  useLayoutEffect(() => {
    const onDrag = (event: DragEvent) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      const dropped = event.dataTransfer.files[0];
      if (event.type === "drop" && dropped) latest.current(dropped);
    };
    const ending = new AbortController();
    addEventListener("dragover", onDrag, { signal: ending.signal });
    addEventListener("drop", onDrag, { signal: ending.signal });
    return () => ending.abort();
  }, []);
}

interface FileButtonProps {
  onFiles: (files: [File, ...File[]]) => void;
  isPrimary?: boolean;
  isFolder?: boolean;
  children: ComponentChildren;
}

export function FileButton({ onFiles, isPrimary, isFolder = false, children }: FileButtonProps) {
  const input = useRef<HTMLInputElement>(null);
  function take(element: HTMLInputElement): void {
    const [first, ...others] = element.files ?? [];
    element.value = "";
    if (first) onFiles([first, ...others]);
  }
  function choose(): void {
    if (input.current) input.current.webkitdirectory = isFolder;
    input.current?.click();
  }
  return (
    <>
      <button type="button" class={isPrimary ? "primary" : undefined} onClick={choose}>
        {children}
      </button>
      <input ref={input} type="file" hidden onChange={(event) => take(event.currentTarget)} />
    </>
  );
}

interface DropZoneProps {
  onFile: (file: File) => void;
  children?: ComponentChildren;
}

export function DropZone({ onFile, children }: DropZoneProps) {
  return (
    <div class="drop">
      <Icon name="import" />
      <p>
        <strong>Drop a file here</strong>
      </p>
      <p class="hint">Excel, CSV or JSON. It is read on this device.</p>
      <div class="actions">
        <FileButton isPrimary onFiles={([file]) => onFile(file)}>
          Choose a file
        </FileButton>
        {children}
      </div>
    </div>
  );
}

export function FileName({ file, onClear }: { file: File; onClear: () => void }) {
  return (
    <div class="spread">
      <p class="file-name">
        <Icon name="table" />
        <strong translate={false}>{file.name}</strong>
        <span class="hint">{formatBytes(file.size)}</span>
      </p>
      <Button look="quiet" onClick={onClear}>
        Choose another file
      </Button>
    </div>
  );
}

interface FilePreviewProps {
  chosen: ChosenFile;
  /** From work that read the file beyond its first rows. */
  laterFailure: Failure | undefined;
  laterNotes?: string[] | undefined;
  showsRows?: boolean;
}

export function FilePreview({
  chosen,
  laterFailure,
  laterNotes = [],
  showsRows = true,
}: FilePreviewProps) {
  const { file, excerpt, task, options, setOptions } = chosen;
  const notes = [...new Set([...(excerpt?.notes ?? []), ...laterNotes])];
  return (
    <>
      <Working task={task} label="Reading the file" inBackground />
      <Problem failure={task.failure} />
      {showsRows && excerpt && excerpt.columns.length > 0 && (
        <PlainTable label="The first rows" columns={excerpt.columns} rows={excerpt.rows} />
      )}
      {excerpt?.rows.length === 0 && <p class="hint">This file has no rows.</p>}
      {notes.map((note) => (
        <Note tone="caution" key={note}>
          <p translate={false}>{sentence(note)}</p>
        </Note>
      ))}
      <ReadingOptions
        key={file}
        options={options}
        setOptions={setOptions}
        needed={namesReadingOption(task.failure ?? laterFailure)}
      />
    </>
  );
}
