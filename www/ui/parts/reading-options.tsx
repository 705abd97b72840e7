/** How to read a file that is not read right by itself. */
import { useEffect, useState } from "preact/hooks";
import type { FileOptions } from "veil-wasm/slim";
import { LEGACY_ENCODINGS } from "../../lib/encodings.js";
import type { Failure } from "../../lib/failure.js";
import { Checkbox, SelectField, TextField } from "./fields.js";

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

interface ReadingOptionsProps {
  options: FileOptions;
  setOptions: (options: FileOptions) => void;
  /** One of them may put an error right, so they open. */
  needed: boolean;
}

export function ReadingOptions({ options, setOptions, needed }: ReadingOptionsProps) {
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
        label="Accept uneven rows"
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
