/** The state of an open database: its search, its results, and its touch with the host. */
import { useLayoutEffect, useState } from "preact/hooks";
import type { Stats } from "veil-wasm/reader";
import { ask, listenToWorker } from "../../lib/client.js";
import { isSearchable } from "../../lib/contents.js";
import { Failure } from "../../lib/failure.js";
import { useIdleTimer } from "../../lib/idle.js";
import { describeQuery, EVERY_ROW, type Query } from "../../lib/query.js";
import { logged, type Search } from "../../lib/search-log.js";
import { useTask } from "../../lib/task.js";
import type { Call } from "../../worker/protocol.js";
import type { Results, Searched } from "../../worker/search.js";
import type { Summary } from "../../worker/session.js";

/** A database just opened or created, and what to tell the user about it. */
export interface Opened {
  summary: Summary;
  title: string;
  /** It stays unlocked on this device. */
  isRemembered: boolean;
  isNew?: boolean;
  caution?: string | undefined;
}

const IDLE = "It was locked because it had not been used for a while.";
const REMOVED =
  "It was locked because your access has been removed, or your passphrase was changed elsewhere.";
const DELETED = "It was locked because it is no longer on its host.";

/** Whether `query` runs on this device, and so may run as the user types. */
export function isLocal(query: Query, { placeRows }: Stats): boolean {
  return placeRows === "local" && query.index === undefined;
}

function firstQuery(stats: Stats): Query {
  return isSearchable(stats) ? EVERY_ROW : { ...EVERY_ROW, index: stats.indexes[0]?.column };
}

/** Follows other people's changes, and locks if the user may no longer look. */
function useSummary(opened: Opened, onLock: (reason: string) => void) {
  const [summary, setSummary] = useState(opened.summary);
  const [trouble, setTrouble] = useState<Failure>();
  const setStats = (stats: Stats) => setSummary((known) => ({ ...known, stats }));

  function onTrouble(failure: Failure): void {
    if (failure.code === "WRONG_SECRET") onLock(REMOVED);
    else if (failure.code === "NOT_FOUND") onLock(DELETED);
    else if (failure.code !== "ABORTED") setTrouble(failure);
  }

  async function catchUp(operation: "refresh" | "acceptRollback"): Promise<void> {
    try {
      setSummary(await ask({}, operation));
      setTrouble(undefined);
    } catch (error) {
      onTrouble(error as Failure);
    }
  }

  useLayoutEffect(() => {
    const stopListening = listenToWorker((event) => {
      if (event.type === "outOfTouch")
        onTrouble(new Failure(event.code, event.message, event.option));
      if (event.type !== "changed") return;
      setStats(event.stats);
      setTrouble(undefined);
    });
    const ending = new AbortController();
    const onReturn = () => document.hidden || catchUp("refresh");
    document.addEventListener("visibilitychange", onReturn, { signal: ending.signal });
    addEventListener("online", onReturn, { signal: ending.signal });
    return () => {
      stopListening();
      ending.abort();
    };
  }, []);
  useIdleTimer(!opened.isRemembered, () => onLock(IDLE));

  return { summary, setSummary, setStats, trouble, catchUp };
}

export function useTable(opened: Opened, onLock: (reason: string) => void) {
  const { summary, setSummary, setStats, trouble, catchUp } = useSummary(opened, onLock);
  const { stats } = summary;
  const [query, setQuery] = useState(() => firstQuery(stats));
  const [results, setResults] = useState<Results>();
  const [searches, setSearches] = useState<Search[]>([]);
  /** While a row is being edited, the rows around it stay still. */
  const [isHeld, setHeld] = useState(false);
  const [hasOwnChange, setOwnChange] = useState(false);
  const task = useTask();

  function show(find: (call: Call) => Promise<Searched>, keepsOnFailure = false): void {
    task.run(async (call) => {
      try {
        const found = await find(call);
        const { query: asked } = found.results;
        const entry = { label: describeQuery(asked), isLocal: isLocal(asked, found.stats) };
        setSearches((log) =>
          found.traffic.reduce((all, traffic) => logged(all, { ...entry, traffic }), log),
        );
        setStats(found.stats);
        if (!call.signal.aborted) setResults(found.results);
      } catch (error) {
        if (!call.signal.aborted && !keepsOnFailure) setResults(undefined);
        throw error;
      }
    });
  }

  function search(wanted: Query): void {
    setQuery(wanted);
    if (!isLocal(wanted, stats)) setResults(undefined);
    show((call) => ask(call, "search", wanted, 1, 0));
  }

  function update({ query: shown, fetchedPages, offset }: Results): void {
    show((call) => ask(call, "search", shown, fetchedPages, offset));
  }

  /** Sets the query up anew, and runs it if that sends nothing. */
  function begin(wanted: Query, now = stats): void {
    task.reset();
    setQuery(wanted);
    setResults(undefined);
    if (isLocal(wanted, now)) search(wanted);
  }
  useLayoutEffect(() => begin(query), []);

  // Repeating a search on the host after someone else's rebuild would link its old and new buckets,
  // so that waits for a click.
  const isStale = results !== undefined && results.commit !== stats.commit;
  useLayoutEffect(() => {
    if (task.busy || isHeld) return;
    setOwnChange(false);
    if (isStale && (hasOwnChange || isLocal(results.query, stats))) update(results);
  }, [results, stats.commit, hasOwnChange, isHeld, task.busy]);

  return {
    summary,
    setSummary,
    trouble,
    catchUp,
    query,
    results,
    isStale,
    searches,
    task,
    search,
    update,
    begin,
    setHeld,
    type: (text: string) => (isLocal(query, stats) ? search : setQuery)({ ...query, text }),
    fetchMore: ({ answerId }: Results) => show((call) => ask(call, "fetchMore", answerId), true),
    turnTo: ({ answerId }: Results, position: number) =>
      task.run(async (call) => {
        const screen = await ask(call, "turnTo", answerId, position);
        if (!call.signal.aborted) setResults(screen);
      }),
    afterWrite(next: Summary): void {
      setSummary(next);
      setOwnChange(true);
    },
    /** For when the table is no longer searched as it was. */
    restart(next: Summary): void {
      setSummary(next);
      begin(firstQuery(next.stats), next.stats);
    },
  };
}

export type Table = ReturnType<typeof useTable>;
