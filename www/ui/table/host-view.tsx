/** "What the host sees": the requests of each search, beside what a plainer store would give away. */
import type { Stats } from "veil-wasm/slim";
import { gridFor, squaresOf } from "../../lib/bucket-grid.js";
import { ask } from "../../lib/client.js";
import { counted, formatBytes, formatNumber } from "../../lib/format.js";
import { isInBrowser } from "../../lib/place.js";
import type { Search } from "../../lib/search-log.js";
import { useTask } from "../../lib/task.js";
import type { Traffic } from "../../worker/search.js";
import { Button } from "../parts/controls.js";
import { Problem, Working } from "../parts/feedback.js";
import { Bar } from "../parts/figures.js";
import { isLocal as runsLocally, type Table } from "./use-table.js";

const SEARCHES_SHOWN = 6;
const PITCH = 10;

function bytesOf({ requests }: Traffic): number {
  return requests.reduce((sum, { bytes }) => sum + bytes, 0);
}

function BucketPicture({ bucketCount, searches }: { bucketCount: number; searches: Search[] }) {
  const grid = gridFor(bucketCount);
  const [latest = [], ...before] = searches.map(({ traffic }) =>
    traffic.bucketCount === bucketCount ? traffic.buckets : [],
  );
  const now = squaresOf(grid, latest);
  const earlier = squaresOf(grid, before.flat());
  const description = `${counted(bucketCount, "encrypted piece")}, of which the last search read ${latest.length}`;
  const classOf = (square: number) => {
    if (now.has(square)) return "now";
    return earlier.has(square) ? "earlier" : "unread";
  };
  return (
    <figure class="buckets">
      <svg
        viewBox={`0 0 ${grid.columns * PITCH} ${grid.rows * PITCH}`}
        role="img"
        aria-label={description}
      >
        {Array.from({ length: grid.squares }, (_, square) => (
          <rect
            key={square}
            class={classOf(square)}
            x={(square % grid.columns) * PITCH + 1}
            y={Math.floor(square / grid.columns) * PITCH + 1}
            width={PITCH - 2}
            height={PITCH - 2}
            rx={1.8}
          />
        ))}
      </svg>
      <figcaption class="hint">
        <span class="swatch now">This search</span>
        <span class="swatch earlier">Earlier</span>
        <span>
          {counted(bucketCount, "piece")}
          {grid.bucketsPerSquare > 1 && `, ${formatNumber(grid.bucketsPerSquare)} to a square`}
        </span>
      </figcaption>
    </figure>
  );
}

function SearchRow({ search, most }: { search: Search; most: number }) {
  const { label, traffic, isLocal, isRepeat } = search;
  const { rows, requests, matchBytes, isFurtherPage } = traffic;
  return (
    <tr>
      <th scope="row">
        <span class="clipped" translate={false}>
          {label}
        </span>
        <span class="hint">{counted(rows, "row")}</span>
        {isFurtherPage && requests.length > 0 && <span class="tag">a further page</span>}
        {isRepeat && <span class="tag">a visible repeat</span>}
      </th>
      {requests.length === 0 ? (
        <td colSpan={2}>
          <span class="silent">Nothing was sent</span>
          <span class="hint">
            {isLocal ? "The rows are on this device." : "This device had kept the answer."}
          </span>
        </td>
      ) : (
        <>
          <td>
            <Bar share={bytesOf(traffic) / most} tone="even" />
            {formatBytes(bytesOf(traffic))}
            <span class="hint">{counted(requests.length, "request")}</span>
          </td>
          <td>
            <Bar share={matchBytes / most} tone="telling" />
            {rows === 0 ? "nothing" : `≈ ${formatBytes(matchBytes)}`}
            <span class="hint">{rows === 0 ? "shows a miss" : "shows the size"}</span>
          </td>
        </>
      )}
    </tr>
  );
}

function Comparison({ searches }: { searches: Search[] }) {
  const sizes = searches.flatMap(({ traffic }) => [bytesOf(traffic), traffic.matchBytes]);
  const most = Math.max(1, ...sizes);
  const wasAnySent = searches.some(({ traffic }) => traffic.requests.length > 0);
  return (
    <table class="comparison" aria-label="Traffic of the latest searches">
      <thead>
        <tr>
          <th scope="col">Your search</th>
          <th scope="col" colSpan={wasAnySent ? 1 : 2}>
            Host saw
          </th>
          {wasAnySent && <th scope="col">Without Veil</th>}
        </tr>
      </thead>
      <tbody>
        {searches.map((search, age) => (
          <SearchRow key={age} search={search} most={most} />
        ))}
      </tbody>
    </table>
  );
}

function Requests({ requests }: Traffic) {
  return (
    <details>
      <summary>Details of the last search</summary>
      <ol class="requests">
        {requests.map(({ name, offset, bytes }, position) => (
          <li key={position}>
            <code>GET {name}</code> {counted(bytes, "byte")}
            {offset !== undefined && ` from byte ${formatNumber(offset)}`}
          </li>
        ))}
      </ol>
      <p class="hint">
        Headers, retries and whatever a host sends unasked are not counted. “Without Veil” is the
        size of the matching rows as text.
      </p>
    </details>
  );
}

function describeSearching({ downloaded, lookupBytes }: Stats, asksHost: boolean): string {
  if (!asksHost) return "All rows are on this device, so the search box sends nothing to the host.";
  if (downloaded) return "This device has a whole encrypted copy, so searches send nothing.";
  return `Each new search downloads ${formatBytes(lookupBytes)}, whether it finds many rows or none. Your words are never sent.`;
}

function WholeCopy({ table }: { table: Table }) {
  const task = useTask();
  const download = () => task.run(async (call) => table.setSummary(await ask(call, "downloadAll")));
  return (
    <>
      <div>
        <Button icon="export" busy={task.busy} onClick={download}>
          Download it all ({formatBytes(table.summary.stats.downloadBytes)})
        </Button>
        <p class="hint">It stays encrypted on this device, and searches then send nothing.</p>
      </div>
      <Working task={task} label="Downloading" />
      <Problem failure={task.failure} />
    </>
  );
}

function Observations({ table }: { table: Table }) {
  const { searches, summary } = table;
  const { stats } = summary;
  const latest = searches[0];
  const asksHost = !runsLocally(table.query, stats);
  return (
    <>
      <p>{describeSearching(stats, asksHost)}</p>
      {searches.some(({ traffic }) => traffic.buckets.length > 0) && (
        <BucketPicture bucketCount={stats.buckets} searches={searches} />
      )}
      {latest && <Comparison searches={searches.slice(0, SEARCHES_SHOWN)} />}
      <p class="hint">
        <strong>Not hidden:</strong> who connects and when, that this page is open, when you make
        changes, and the total size.
        {asksHost &&
          " The host also sees how many pages you fetch, and can tell when two devices make the same search, so it may guess popular ones."}
      </p>
      {asksHost && !stats.downloaded && <WholeCopy table={table} />}
      {latest && latest.traffic.requests.length > 0 && <Requests {...latest.traffic} />}
    </>
  );
}

export function HostView({ table, onClose }: { table: Table; onClose: () => void }) {
  return (
    <section class="card host stack" id="host-view" aria-labelledby="host-title">
      <div class="spread">
        <h2 id="host-title">What the host sees</h2>
        <Button look="quiet" icon="close" label="Close this panel" onClick={onClose} />
      </div>
      {isInBrowser(table.summary.url) ? (
        <p>This database is kept in this browser. It has no host, and nothing is sent anywhere.</p>
      ) : (
        <Observations table={table} />
      )}
    </section>
  );
}
