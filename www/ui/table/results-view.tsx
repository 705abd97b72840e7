/** The search box, and all that comes of it. */
import { useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { isSearchable } from "../../lib/contents.js";
import { download } from "../../lib/download.js";
import { counted, formatNumber } from "../../lib/format.js";
import { INDEX_KINDS } from "../../lib/index-kinds.js";
import { useTask } from "../../lib/task.js";
import type { Results } from "../../worker/search.js";
import { Button } from "../parts/controls.js";
import { Problem, Working } from "../parts/feedback.js";
import { FilterChips, FilterForm, SortSelect } from "./filters.js";
import { type Editing, ResultsTable } from "./results-table.js";
import { SearchBar } from "./search-bar.js";
import { isLocal, type Table } from "./use-table.js";

const FILTER_BUTTON = "filter-button";
export const ADD_BUTTON = "add-button";

function Outcome({ results: { fetchedRows, hasMore, query } }: { results: Results }) {
  const rows = counted(fetchedRows, "row");
  const complete = fetchedRows > 0 ? rows : "No rows";
  const partial = fetchedRows > 0 ? `${rows} so far` : "Pages remain to be searched";
  return (
    <>
      <strong>{hasMore ? partial : complete}</strong>
      {query.text.trim() && <span translate={false}>{` for “${query.text}”`}</span>}
    </>
  );
}

function Pager({ table, results }: { table: Table; results: Results }) {
  const { offset, rows, rowsPerScreen, fetchedRows } = results;
  if (fetchedRows <= rowsPerScreen) return null;
  const isFirst = offset === 0;
  const isLast = offset + rowsPerScreen >= fetchedRows;
  function turnTo(position: number): void {
    table.turnTo(results, position);
    document.querySelector(".results")?.scrollTo({ top: 0 });
    document.querySelector(".toolbar")?.scrollIntoView({ block: "nearest" });
  }
  const button = (text: string, position: number, isThere: boolean) => (
    <Button look="quiet" busy={isThere || table.task.busy} onClick={() => turnTo(position)}>
      {text}
    </Button>
  );
  return (
    <nav class="pager" aria-label="Rows">
      <span aria-live="polite">{`${formatNumber(offset + 1)}–${formatNumber(offset + rows.length)} of ${formatNumber(fetchedRows)}`}</span>
      <div>
        {button("First", 0, isFirst)}
        {button("Previous", offset - rowsPerScreen, isFirst)}
        {button("Next", offset + rowsPerScreen, isLast)}
        {button("Last", fetchedRows, isLast)}
      </div>
    </nav>
  );
}

function MorePages({ table, results }: { table: Table; results: Results }) {
  const cost = table.summary.stats.downloaded
    ? "This device has the whole database, so the host learns nothing."
    : "The host learns that your answer goes on, and which page follows which. It does not learn your words.";
  return (
    <div class="note plain with-button">
      <p>
        <strong>There may be more.</strong> {cost}
      </p>
      <Button busy={table.task.busy} onClick={() => table.fetchMore(results)}>
        Fetch the next page
      </Button>
    </div>
  );
}

function Invitation({ table }: { table: Table }) {
  const { query, summary } = table;
  const { stats } = summary;
  const browses = isSearchable(stats) && query.index === undefined;
  const kind = stats.indexes.find(({ column }) => column === query.index)?.kind ?? "exact";
  return (
    <div class="empty">
      <p>{browses ? "Type a word or its beginning." : INDEX_KINDS[kind].hint}</p>
      <p class="hint">Nothing is fetched until you press Enter.</p>
      {browses && (
        <Button onClick={() => table.search({ ...query, text: "" })}>Browse the rows</Button>
      )}
    </div>
  );
}

function NoRows({ table: { query, summary } }: { table: Table }) {
  const kind = summary.stats.indexes.find(({ column }) => column === query.index)?.kind;
  const advice =
    query.filters.length > 0
      ? "Try removing a filter."
      : "Try fewer words, or just how a word begins.";
  return <p class="empty hint">{kind ? INDEX_KINDS[kind].hint : advice}</p>;
}

interface ResultsViewProps {
  table: Table;
  title: string;
  editing: Editing | undefined;
}

export function ResultsView({ table, title, editing }: ResultsViewProps) {
  const { query, results, summary, task, isStale } = table;
  const [isFiltering, setFiltering] = useState(false);
  const exporting = useTask();
  const refines = isSearchable(summary.stats) && query.index === undefined;
  const asksHost = !isLocal(query, summary.stats);
  const isEditorInRows = editing?.target && results?.rows.includes(editing.target);
  const awaitsUpdate = isStale && asksHost && !task.busy;

  const exportShown = ({ answerId }: Results) =>
    exporting.run(async (call) =>
      download(await ask(call, "exportResults", answerId), `${title}.csv`),
    );

  function closeFilterForm(): void {
    setFiltering(false);
    document.getElementById(FILTER_BUTTON)?.focus();
  }

  return (
    <section class="card stack" aria-label="Search">
      <SearchBar table={table} />
      <div class="toolbar" aria-busy={task.busy}>
        <p role="status" class="outcome">
          {results && <Outcome results={results} />}
        </p>
        <FilterChips table={table} />
        <div class="actions">
          {refines && <SortSelect table={table} />}
          {refines && (
            <Button
              id={FILTER_BUTTON}
              look="quiet"
              icon="filter"
              onClick={() => setFiltering(true)}
            >
              Filter
            </Button>
          )}
          {results && results.fetchedRows > 0 && (
            <Button
              look="quiet"
              icon="export"
              busy={task.busy || exporting.busy}
              onClick={() => exportShown(results)}
            >
              {results.hasMore ? "Export these" : "Export"}
            </Button>
          )}
          {editing && (
            <Button
              id={ADD_BUTTON}
              look="quiet"
              icon="add"
              busy={editing.busy}
              onClick={editing.add}
            >
              Add a row
            </Button>
          )}
        </div>
      </div>
      {isFiltering && refines && <FilterForm table={table} onClose={closeFilterForm} />}
      {!isEditorInRows && editing?.editor}
      <Problem failure={task.failure ?? exporting.failure} />
      {asksHost && !results && <Working task={task} label="Searching" inBackground />}
      {asksHost && !results && !task.busy && !task.failure && <Invitation table={table} />}
      {results && awaitsUpdate && (
        <div class="note caution with-button" role="status">
          <p>The table has changed since this search.</p>
          <Button onClick={() => table.update(results)}>Update the results</Button>
        </div>
      )}
      {results && results.fetchedRows > 0 && (
        <>
          <ResultsTable table={table} results={results} editing={editing} />
          <Pager table={table} results={results} />
        </>
      )}
      {results?.fetchedRows === 0 && !results.hasMore && <NoRows table={table} />}
      {results?.hasMore && !awaitsUpdate && <MorePages table={table} results={results} />}
    </section>
  );
}
