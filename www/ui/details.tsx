/** A database's figures, and the jobs that concern all of it. */
import { useState } from "preact/hooks";
import { ask } from "../lib/client.js";
import { download } from "../lib/download.js";
import { counted, formatBytes, formatNumber } from "../lib/format.js";
import { titleOf } from "../lib/place.js";
import { useTask } from "../lib/task.js";
import type { Call } from "../worker/protocol.js";
import type { FileFormat } from "../worker/read.js";
import type { Summary } from "../worker/session.js";
import { CopyButton, Dialog } from "./controls.js";
import { Note, Problem, Working } from "./feedback.js";
import { Figure } from "./plan.js";

export function DetailsDialog({
  summary: { url, stats, writable },
  onClose,
}: {
  summary: Summary;
  onClose: () => void;
}) {
  const [outcome, setOutcome] = useState<string>();
  const task = useTask();

  const job = (label: string, work: (call: Call) => Promise<string>) => (
    <button
      type="button"
      aria-disabled={task.busy}
      onClick={() => {
        if (task.busy) return;
        setOutcome(undefined);
        task.run(async (call) => setOutcome(await work(call)));
      }}
    >
      {label}
    </button>
  );

  const exportAs = (format: FileFormat) => async (call: Call) => {
    download(await ask(call, "exportAll", format), `${titleOf(url)}.${format}`);
    return "Downloaded. That file is not encrypted.";
  };

  async function verify(call: Call): Promise<string> {
    const { cells } = await ask(call, "verify");
    return `All is intact: ${counted(cells, "cell")} checked.`;
  }

  async function cleanUp(call: Call): Promise<string> {
    const { deletedBytes, waitingObjects } = await ask(call, "cleanUp");
    const waiting =
      waitingObjects > 0 ? ` ${counted(waitingObjects, "unused file")} can go after a day.` : "";
    return `Freed ${formatBytes(deletedBytes)}.${waiting}`;
  }

  return (
    <Dialog title="Details" busy={task.busy} onClose={onClose}>
      <div class="stack">
        <div class="spread">
          <code>{url}</code>
          <CopyButton text={url} label="Copy address" />
        </div>
        <dl class="figures">
          <Figure
            label="Every search"
            value={formatBytes(stats.lookupBytes)}
            note={`in ${counted(stats.lookupRequests, "request")}`}
          />
          <Figure
            label="Stored"
            value={formatBytes(stats.storedBytes)}
            note={`in ${counted(stats.objects, "file")}`}
          />
          <Figure
            label="Rows"
            value={formatNumber(stats.records)}
            note={
              stats.pendingChanges > 0
                ? `before ${counted(stats.pendingChanges, "recent change")}`
                : `under ${counted(stats.keys, "key")}`
            }
          />
        </dl>
        <h3>Download every row</h3>
        <p class="hint">
          In CSV, an apostrophe goes before anything that a spreadsheet could run. JSON Lines adds
          nothing.
        </p>
        <div class="actions">
          {job("As CSV", exportAs("csv"))}
          {job("As JSON Lines", exportAs("jsonl"))}
        </div>
        <h3>Upkeep</h3>
        <div class="actions">
          {job("Check for damage", verify)}
          {writable && job("Delete unused files", cleanUp)}
        </div>
        <Working task={task} label="Working" cancellable />
        <Problem failure={task.failure} />
        <div role="status">{outcome && <Note tone="good">{outcome}</Note>}</div>
      </div>
    </Dialog>
  );
}
