/** Brings a newer file into the table. */
import { useEffect, useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { formatNumber } from "../../lib/format.js";
import { useTask } from "../../lib/task.js";
import type { Comparison, ImportMode, Mapping } from "../../worker/importing.js";
import { Button, Form, Submit } from "../parts/controls.js";
import { Dialog } from "../parts/dialog.js";
import { Problem, Working } from "../parts/feedback.js";
import { Choice } from "../parts/fields.js";
import { DropZone, FileName, FilePreview, useChosenFile, useFileDrop } from "../parts/file.js";
import type { WriteDialogProps } from "./dialog-props.js";
import { ColumnQuestions, mappingByName } from "./import-columns.js";
import { effectOf, ImportPreview } from "./import-preview.js";

const BUTTONS: Record<ImportMode, string> = {
  update: "Update the table",
  replace: "Replace everything",
  append: "Append the rows",
};

function modesFor(id: string | undefined): { value: ImportMode; label: string; hint: string }[] {
  const replace = {
    value: "replace",
    label: "Replace",
    hint: "The table becomes just this file.",
  } as const;
  if (id === undefined)
    return [{ value: "append", label: "Append", hint: "Add every row of the file." }, replace];
  return [
    { value: "update", label: "Update", hint: `Match rows by ${id}, and add the new ones.` },
    replace,
    { value: "append", label: "Append", hint: "Add the new rows, and change none." },
  ];
}

export function ImportDialog({ summary: { stats }, onDone, onClose }: WriteDialogProps) {
  const chosen = useChosenFile();
  const { file, options, excerpt } = chosen;
  const hasIds = stats.id !== undefined;
  const [mode, setMode] = useState<ImportMode>(hasIds ? "update" : "append");
  const [mapping, setMapping] = useState<Mapping>();
  const [comparison, setComparison] = useState<Comparison>();
  const comparing = useTask();
  const writing = useTask();
  useFileDrop((dropped) => writing.busy || chosen.choose(dropped));

  const byName = excerpt && mappingByName(excerpt.columns, stats.columns);
  const hasSameColumns =
    byName?.length === stats.columns.length && byName.length === excerpt?.columns.length;

  function remap(next: Mapping | undefined): void {
    comparing.reset();
    writing.reset();
    setComparison(undefined);
    setMapping(next);
  }

  function compare(wanted: Mapping): void {
    remap(wanted);
    comparing.run(async (call) => {
      const compared = await ask(call, "compareFile", file as File, options, wanted);
      if (!call.signal.aborted) setComparison(compared);
    });
  }
  useEffect(() => (byName && hasSameColumns ? compare(byName) : remap(byName)), [excerpt]);

  function apply(shown: Comparison): void {
    const { added, changed, deleted } = effectOf(shown, mode, hasIds);
    const counts = `${formatNumber(added)} added, ${formatNumber(changed)} changed, ${formatNumber(deleted)} deleted`;
    writing.run(async (call) =>
      onDone(await ask(call, "importFile", mode), `Imported ${file?.name}: ${counts}.`),
    );
  }

  const unfilled = stats.columns.filter((column) => !mapping?.some(([, to]) => to === column));
  return (
    <Dialog title="Import a newer file" isWide busy={writing.busy} onClose={onClose}>
      <Form onSubmit={() => (comparison ? apply(comparison) : mapping && compare(mapping))}>
        <fieldset class="stack" disabled={writing.busy} inert={writing.busy}>
          {file ? (
            <>
              <FileName file={file} onClear={() => chosen.choose(undefined)} />
              <FilePreview
                chosen={chosen}
                laterFailure={comparing.failure}
                laterNotes={comparison?.notes}
                showsRows={!hasSameColumns && !comparison}
              />
            </>
          ) : (
            <>
              <DropZone onFile={chosen.choose} />
              <p class="hint">
                The whole table is downloaded and compared with the file. You will see what changes
                before anything is saved.
              </p>
            </>
          )}
          {excerpt && mapping && !hasSameColumns && (
            <ColumnQuestions
              fileColumns={excerpt.columns}
              tableColumns={stats.columns}
              mapping={mapping}
              onChange={remap}
            />
          )}
          {comparison && (
            <>
              <Choice
                legend="How to import it"
                options={modesFor(stats.id)}
                value={mode}
                onChange={setMode}
              />
              {!hasIds && stats.formatVersion > 1 && (
                <p class="hint">
                  To update rows instead, choose an id column under “Search settings”.
                </p>
              )}
              <ImportPreview
                comparison={comparison}
                mode={mode}
                hasIds={hasIds}
                unfilled={unfilled}
              />
            </>
          )}
        </fieldset>
        <Working task={comparing} label="Comparing" />
        <Problem failure={comparing.failure} />
        {mapping && !comparing.busy && (
          <div class="actions pinned">
            <Submit busy={writing.busy} danger={comparison !== undefined && mode === "replace"}>
              {comparison ? BUTTONS[mode] : "Show what will change"}
            </Submit>
            {comparison && <span class="hint">An import cannot be undone.</span>}
          </div>
        )}
        <Working task={writing} label="Saving" />
        <Problem failure={writing.failure}>
          {mapping && <Button onClick={() => compare(mapping)}>Compare again</Button>}
        </Problem>
      </Form>
    </Dialog>
  );
}
