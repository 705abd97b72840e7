/** An open database: search, results, and the way to everything else. */
import { useEffect, useState } from "preact/hooks";
import { ask } from "../lib/client.js";
import { BY_WORDS, holdsTable, waysToSearch } from "../lib/contents.js";
import { Failure } from "../lib/failure.js";
import { forget, recall } from "../lib/remembered.js";
import { download } from "../lib/download.js";
import { counted } from "../lib/format.js";
import { titleOf } from "../lib/place.js";
import { useTask } from "../lib/task.js";
import type { Call } from "../worker/protocol.js";
import type { Found } from "../worker/read.js";
import type { Summary } from "../worker/session.js";
import { ChangePassphraseDialog } from "./change-passphrase.js";
import { INDEX_KINDS } from "./columns.js";
import { CopyButton, Form, SelectField, TextField, Title } from "./controls.js";
import { DetailsDialog } from "./details.js";
import { AddRowsDialog, DeleteRowDialog } from "./edit-rows.js";
import { Note, Problem, RollbackChoice } from "./feedback.js";
import { HostView, readSameBuckets, type Search } from "./host-view.js";
import { RowsTable } from "./rows-table.js";

/** A database just opened or created, and what to tell the user about it. */
export interface Opened {
  summary: Summary;
  isNew?: boolean;
  caution?: string;
  suggested?: { column: string; queries: string[] };
}

interface Shown {
  column: string;
  query: string;
  found: Found;
  /** Tells a new search from the same one brought up to date, which keeps its page. */
  key: object;
}

type OpenDialog = "add" | "passphrase" | "details" | { deleting: number };

function outcomeOf({ rows, hasMore }: Found): string {
  if (rows.length === 0) return hasMore ? "Pages remain to be searched" : "No rows";
  return counted(rows.length, "row") + (hasMore ? " so far" : "");
}

export function DatabaseView({ opened, onLock }: { opened: Opened; onLock: () => void }) {
  const [summary, setSummary] = useState(opened.summary);
  const { url, writable, stats } = summary;
  const ways = waysToSearch(stats);
  const [column, setColumn] = useState(opened.suggested?.column ?? ways[0]?.[0] ?? "");
  const [query, setQuery] = useState("");
  const [shown, setShown] = useState<Shown>();
  const [searches, setSearches] = useState<Search[]>([]);
  const [dialog, setDialog] = useState<OpenDialog>();
  const [notice, setNotice] = useState<string>();
  const [checkedAt, setCheckedAt] = useState(() => new Date());
  const task = useTask();
  const kind = stats.indexes.find((index) => index.column === column)?.kind;
  const isSearchable = ways.length > 0 || !holdsTable(stats);
  const editable = writable && stats.indexes.length > 0;

  async function lookUp(
    call: Call,
    wanted: Omit<Shown, "found">,
    continued?: Found,
  ): Promise<Found> {
    const found = await ask(call, "search", wanted.column, wanted.query, continued?.id);
    const { traffic } = found;
    const rows = found.rows.length - (continued?.rows.length ?? 0);
    setSearches((earlier) => {
      const isRepeat = earlier.some((search) => readSameBuckets(search.traffic, traffic));
      return [{ query: wanted.query, rows, traffic, isRepeat }, ...earlier];
    });
    setSummary(found.summary);
    if (!call.signal.aborted) setShown({ ...wanted, found });
    return found;
  }

  function search(wantedColumn: string, wantedQuery: string): void {
    setColumn(wantedColumn);
    setQuery(wantedQuery);
    setNotice(undefined);
    setShown(undefined);
    task.run((call) => lookUp(call, { column: wantedColumn, query: wantedQuery, key: {} }));
  }

  /** Repeats the search on show if the database changed. That tells the host nothing of the change. */
  async function catchUp(call: Call, next: Summary, changed = false): Promise<Found | undefined> {
    setSummary(next);
    setCheckedAt(new Date());
    if (!shown || (!changed && next.stats.commit === shown.found.summary.stats.commit))
      return undefined;
    return lookUp(call, shown).catch((error: unknown) => {
      if (!call.signal.aborted) setShown(undefined);
      throw error;
    });
  }

  function afterWrite(next: Summary, message: string): void {
    setDialog(undefined);
    setNotice(message);
    task.run((call) => catchUp(call, next, true));
  }

  /** `deleteRows` does not say what it matched, so the repeated search has the last word. */
  function afterDelete(next: Summary, before: Found, position: number): void {
    const copies = ({ rows }: Found) =>
      rows.filter((row) => before.rows[position]?.every((text, at) => text === row[at])).length;
    setDialog(undefined);
    setNotice(undefined);
    task.run(async (call) => {
      const after = await catchUp(call, next, true);
      const deleted = after ? copies(before) - copies(after) : 0;
      if (deleted < 1) {
        throw new Failure(
          "UNSUPPORTED",
          "the row is still there, perhaps because a number in it has more digits than a browser keeps",
        );
      }
      setNotice(`${counted(deleted, "row")} deleted.`);
    });
  }

  const refresh = () => task.run(async (call) => catchUp(call, await ask(call, "refresh")));
  const acceptRollback = () =>
    task.run(async (call) => catchUp(call, await ask(call, "acceptRollback"), true));
  const saveCsv = ({ id }: Found) =>
    task.run(async (call) =>
      download(await ask(call, "exportFound", id), `${titleOf(url)}-results.csv`),
    );
  const closeDialog = () => setDialog(undefined);

  // Another tab or device may have written while this tab was out of sight.
  useEffect(() => {
    const onReturn = () => !document.hidden && !task.busy && !dialog && refresh();
    document.addEventListener("visibilitychange", onReturn);
    return () => document.removeEventListener("visibilitychange", onReturn);
  });

  const [isRemembered, setRemembered] = useState(false);
  useEffect(() => void recall(url).then((found) => setRemembered(found !== undefined)), [url]);

  async function lock(): Promise<void> {
    await forget(url);
    onLock();
  }

  const rows = shown?.found.rows ?? [];
  const isDeletable = editable && shown?.column !== BY_WORDS;
  const hint =
    column === BY_WORDS
      ? `Finds words, or their beginnings, in ${stats.search.join(", ")}.`
      : INDEX_KINDS[kind ?? "exact"].hint;
  return (
    <div class="stack">
      <div class="spread">
        <div>
          <Title>{titleOf(url)}</Title>
          <p class="hint">
            {writable ? "As" : "Read-only, as"} of{" "}
            {checkedAt.toLocaleTimeString([], { timeStyle: "short" })} ·{" "}
            <button type="button" class="link" onClick={refresh}>
              Check for changes
            </button>
          </p>
        </div>
        <div class="actions">
          {editable && (
            <button type="button" onClick={() => setDialog("add")}>
              Add rows
            </button>
          )}
          {writable && (
            <button type="button" onClick={() => setDialog("passphrase")}>
              Change passphrase
            </button>
          )}
          <button type="button" onClick={() => setDialog("details")}>
            Details
          </button>
          <button type="button" onClick={lock}>
            {isRemembered ? "Lock and forget" : "Lock"}
          </button>
        </div>
      </div>

      <div role="status" class="notices">
        {opened.isNew && searches.length === 0 && !notice && (
          <div class="note good with-button">
            <p>
              <strong>Encrypted and uploaded.</strong> Its address and the passphrase open it:{" "}
              <code>{url}</code>
            </p>
            <CopyButton text={url} label="Copy address" />
          </div>
        )}
        {opened.caution && <Note tone="caution">{opened.caution}</Note>}
        {notice && <Note tone="good">{notice}</Note>}
      </div>

      {!isSearchable && (
        <Note tone="caution">
          This page cannot search a table that has no index and no searched column. Use{" "}
          <code>veil search</code>, or download every row under Details.
        </Note>
      )}
      {isSearchable && (
        <div class="workspace">
          <section class="card stack" aria-label="Search">
            <Form class="search" onSubmit={() => search(column, query)}>
              {ways.length > 1 && (
                <SelectField label="Column" value={column} onChange={setColumn} options={ways} />
              )}
              <TextField
                label={
                  ways.length === 1 && column !== BY_WORDS ? `Search ${column} for` : "Search for"
                }
                required
                value={query}
                onChange={setQuery}
              />
              <button type="submit" class="primary">
                Search
              </button>
            </Form>
            {opened.suggested && (
              <div class="actions suggestions">
                <span class="hint">Compare</span>
                {opened.suggested.queries.map((suggestion) => (
                  <button
                    type="button"
                    key={suggestion}
                    onClick={() => search(opened.suggested?.column ?? column, suggestion)}
                  >
                    {suggestion}
                  </button>
                ))}
              </div>
            )}
            <Problem failure={task.failure}>
              <RollbackChoice failure={task.failure} onAccept={acceptRollback} />
            </Problem>
            <div class={rows.length > 0 ? "spread" : "empty"} aria-busy={task.busy}>
              <p role="status" class="outcome" translate={false}>
                {shown && <strong>{outcomeOf(shown.found)}</strong>}
                {shown && ` for “${shown.query}”`}
                {!shown && (task.busy ? "Searching…" : "Results appear here.")}
              </p>
              {shown && rows.length > 0 ? (
                <button
                  type="button"
                  aria-disabled={task.busy}
                  onClick={() => task.busy || saveCsv(shown.found)}
                >
                  {shown.found.hasMore ? "Download these as CSV" : "Download CSV"}
                </button>
              ) : (
                <p class="hint">{hint} Nothing is fetched until you press Search.</p>
              )}
            </div>
            {shown && rows.length > 0 && (
              <RowsTable
                key={shown.key}
                label="Results"
                columns={shown.found.columns}
                rows={rows}
                onDelete={
                  isDeletable ? (deleting) => task.busy || setDialog({ deleting }) : undefined
                }
              />
            )}
            {shown?.found.hasMore && (
              <div class="spread">
                <p class="hint" id="cost-of-more">
                  Each further page is one more lookup. It shows the host that your answer is at
                  least that long, and which pages follow each other.
                </p>
                <button
                  type="button"
                  aria-describedby="cost-of-more"
                  aria-disabled={task.busy}
                  onClick={() => task.busy || task.run((call) => lookUp(call, shown, shown.found))}
                >
                  Fetch the next page
                </button>
              </div>
            )}
          </section>
          <HostView stats={stats} searches={searches} isByWords={column === BY_WORDS} />
        </div>
      )}

      {dialog === "add" && (
        <AddRowsDialog stats={stats} onDone={afterWrite} onClose={closeDialog} />
      )}
      {dialog === "passphrase" && (
        <ChangePassphraseDialog
          summary={summary}
          onSummary={setSummary}
          onDone={afterWrite}
          onClose={closeDialog}
        />
      )}
      {dialog === "details" && <DetailsDialog summary={summary} onClose={closeDialog} />}
      {typeof dialog === "object" && shown && (
        <DeleteRowDialog
          found={shown.found}
          position={dialog.deleting}
          onDone={(next) => afterDelete(next, shown.found, dialog.deleting)}
          onClose={closeDialog}
        />
      )}
    </div>
  );
}
