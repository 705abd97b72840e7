/** A database's figures, and the jobs that concern all of it. */
import { useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { lockMinutes, setLockMinutes } from "../../lib/device.js";
import { download } from "../../lib/download.js";
import { counted, formatBytes, formatNumber } from "../../lib/format.js";
import { describePlace } from "../../lib/place.js";
import { useTask } from "../../lib/task.js";
import type { FileFormat } from "../../worker/exporting.js";
import type { Call } from "../../worker/protocol.js";
import type { Summary } from "../../worker/session.js";
import { Dialog } from "../parts/dialog.js";
import { Note, Problem, Working } from "../parts/feedback.js";
import { SelectField } from "../parts/fields.js";
import { Figure } from "../parts/figures.js";
import type { Opened } from "./use-table.js";

const LOCK_TIMES = [
  ["5", "5 minutes"],
  ["15", "15 minutes"],
  ["60", "1 hour"],
  ["480", "8 hours"],
] as const;

function LockTime({ isRemembered }: Pick<Opened, "isRemembered">) {
  const [minutes, setMinutes] = useState(lockMinutes);
  if (isRemembered) return <p class="hint">It stays unlocked on this device until you lock it.</p>;
  function change(text: string): void {
    setLockMinutes(Number(text));
    setMinutes(Number(text));
  }
  return (
    <SelectField
      label="Lock when unused for"
      options={LOCK_TIMES}
      value={String(minutes)}
      onChange={change}
    />
  );
}

interface DetailsDialogProps {
  opened: Opened;
  summary: Summary;
  onClose: () => void;
}

export function DetailsDialog({ opened, summary, onClose }: DetailsDialogProps) {
  const { url, stats, writable } = summary;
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
    download(await ask(call, "exportAll", format), `${opened.title}.${format}`);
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
        <p class="hint">{`${describePlace(url)} · format ${stats.formatVersion} · commit ${stats.commit}`}</p>
        <dl class="figures">
          {stats.placeRows === "local" ? (
            <Figure
              label="To open"
              value={formatBytes(stats.openBytes)}
              note="searches then send nothing"
            />
          ) : (
            <Figure
              label="Every search"
              value={formatBytes(stats.lookupBytes)}
              note={`in ${counted(stats.lookupRequests, "request")}`}
            />
          )}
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
                : "when last encrypted"
            }
          />
        </dl>
        <LockTime isRemembered={opened.isRemembered} />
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
        <Working task={task} label="Working" />
        <Problem failure={task.failure} />
        <div role="status">{outcome && <Note tone="good">{outcome}</Note>}</div>
      </div>
    </Dialog>
  );
}
