/** Progress, errors and notices. */
import type { ComponentChildren } from "preact";
import type { ErrorCode, Progress } from "veil-wasm/slim";
import type { Failure } from "../../lib/failure.js";
import { formatBytes } from "../../lib/format.js";
import type { Task } from "../../lib/task.js";
import { explanation, isTechnical } from "../../lib/wording.js";

const HEADLINES: Record<ErrorCode, string> = {
  WRONG_SECRET: "The passphrase does not open this database",
  NOT_FOUND: "Nothing was found at that address",
  EXISTS: "A database is already there",
  CORRUPT: "The host sent damaged data",
  ROLLBACK: "This is not the version that this device last saw",
  CONFLICT: "Someone else changed the database just now",
  READ_ONLY: "This database cannot be changed from here",
  NETWORK: "The host could not be reached",
  DENIED: "The host refused",
  UNSUPPORTED: "This cannot be done here",
  BAD_INPUT: "That did not work",
  TOO_LARGE: "That is too large",
  ABORTED: "Cancelled",
};

const ADVICE: Partial<Record<ErrorCode, string>> = {
  WRONG_SECRET: "Check capitals and spaces. If it worked before, it has been changed or removed.",
  NOT_FOUND: "Check the address. The database may also have been deleted.",
  CORRUPT: "Nothing from it is shown. Try again, and if it stays so, tell whoever runs the host.",
  NETWORK: "Check your connection, and try again.",
};

const SAID_BY_HEADLINE = new Set<ErrorCode | undefined>(["WRONG_SECRET", "EXISTS", "ABORTED"]);

const STAGES: Record<Progress["stage"], string> = {
  read: "Reading the file",
  plan: "Arranging the rows",
  download: "Downloading",
  upload: "Encrypting and storing",
};

/** Brings an outcome on screen when it appears below the button that was pressed. */
function reveal(element: Element | null): void {
  element?.scrollIntoView({ block: "nearest" });
}

export function Note({
  tone,
  children,
}: {
  tone: "good" | "caution" | "plain";
  children: ComponentChildren;
}) {
  return (
    <div class={`note ${tone}`} ref={tone === "good" ? reveal : null}>
      {children}
    </div>
  );
}

export function TechnicalDetails({ text }: { text: string }) {
  return (
    <details>
      <summary>Details</summary>
      <p translate={false}>{text}</p>
    </details>
  );
}

export function Problem({
  failure,
  children,
}: {
  failure: Failure | undefined;
  children?: ComponentChildren;
}) {
  if (!failure) return null;
  const { code } = failure;
  const advice = code && ADVICE[code];
  const isSaid = !SAID_BY_HEADLINE.has(code);
  const isFolded = advice !== undefined || code === "ROLLBACK" || isTechnical(failure.message);
  return (
    <div class={code === "ABORTED" ? "note plain" : "note bad"} role="alert" ref={reveal}>
      <strong>{code ? HEADLINES[code] : "Something went wrong"}</strong>
      {advice && <p>{advice}</p>}
      {isSaid && !isFolded && <p translate={false}>{explanation(failure)}</p>}
      {failure.inDoubt && (
        <p>The change may or may not have been saved. Search for it before you try again.</p>
      )}
      {children}
      {isSaid && isFolded && <TechnicalDetails text={explanation(failure)} />}
    </div>
  );
}

/** Goes in a `Problem`: the deliberate way through a `ROLLBACK`. */
export function RollbackChoice({
  failure,
  onAccept,
}: {
  failure: Failure | undefined;
  onAccept: () => void;
}) {
  if (failure?.code !== "ROLLBACK") return null;
  return (
    <>
      <p>
        That is expected if the database was restored from a backup or replaced. If it was not, the
        host may be hiding recent changes: wait and try again, or ask whoever runs it.
      </p>
      <button type="button" onClick={onAccept}>
        I expected this: use the host’s version
      </button>
    </>
  );
}

interface WorkingProps {
  task: Task;
  label: string;
  /** It began unasked, so the page must not scroll to it. */
  inBackground?: boolean;
}

export function Working({ task, label, inBackground }: WorkingProps) {
  if (!task.busy) return null;
  const progress = task.cancelling ? undefined : task.progress;
  const done = progress?.done ?? 0;
  const total = progress?.total;
  const activity = progress ? STAGES[progress.stage] : label;
  const text = task.cancelling ? "Cancelling" : activity;
  return (
    <div class="working" ref={inBackground ? null : reveal}>
      <p>
        <span role="status">{text}…</span>
        {total ? <span class="hint">{`${formatBytes(done)} of ${formatBytes(total)}`}</span> : null}
      </p>
      {total ? (
        <progress key="known" aria-label={text} max={total} value={done} />
      ) : (
        <progress key="unknown" aria-label={text} />
      )}
      <button type="button" aria-disabled={task.cancelling} onClick={task.cancel}>
        Cancel
      </button>
    </div>
  );
}
