/** "What the host sees": the requests of each search, beside what a plainer store would give away. */
import type { Stats } from "veil-wasm/slim";
import { gridFor, squaresOf } from "../lib/bucket-grid.js";
import { counted, formatBytes, formatNumber } from "../lib/format.js";
import type { Traffic } from "../worker/read.js";
import { Bar } from "./plan.js";

export interface Search {
  query: string;
  rows: number;
  traffic: Traffic;
  /** It read the very buckets of an earlier search. */
  isRepeat: boolean;
}

const SEARCHES_SHOWN = 5;
const PITCH = 10;

export function readSameBuckets(a: Traffic, b: Traffic): boolean {
  const addresses = ({ requests }: Traffic) =>
    requests.map(({ name, offset }) => `${name}@${offset}`).join();
  return a.requests.length > 0 && addresses(a) === addresses(b);
}

function bytesOf({ requests }: Traffic): number {
  return requests.reduce((sum, { bytes }) => sum + bytes, 0);
}

function BucketPicture({ bucketCount, searches }: { bucketCount: number; searches: Search[] }) {
  const grid = gridFor(bucketCount);
  const [latest = [], ...before] = searches.map(({ traffic }) =>
    traffic.bucketCount === bucketCount && traffic.requests.length > 0 ? traffic.buckets : [],
  );
  const now = squaresOf(grid, latest);
  const earlier = squaresOf(grid, before.flat());
  const description = `${counted(bucketCount, "encrypted bucket")}, of which the last search read ${latest.length}`;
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
          {counted(bucketCount, "bucket")}
          {grid.bucketsPerSquare > 1 && `, ${formatNumber(grid.bucketsPerSquare)} to a square`}
        </span>
      </figcaption>
    </figure>
  );
}

function Comparison({ searches }: { searches: Search[] }) {
  const most = Math.max(
    1,
    ...searches.flatMap(({ traffic }) => [bytesOf(traffic), traffic.matchBytes]),
  );
  return (
    <table class="comparison" aria-label="Traffic of the latest searches">
      <thead>
        <tr>
          <th scope="col">
            Your search <span class="hint">never sent</span>
          </th>
          <th scope="col">
            With Veil <span class="hint">the page fetched</span>
          </th>
          <th scope="col">
            Without Veil <span class="hint">it would fetch</span>
          </th>
        </tr>
      </thead>
      <tbody>
        {searches.map(({ query, rows, traffic, isRepeat }, age) => (
          <tr key={age}>
            <th scope="row">
              <span class="clipped" translate={false}>
                {query}
              </span>
              <span class="hint">{counted(rows, "row")}</span>
              {isRepeat && <span class="tag">a visible repeat</span>}
              {traffic.requests.length === 0 && <span class="tag">kept on this device</span>}
            </th>
            <td>
              <Bar share={bytesOf(traffic) / most} tone="even" />
              {formatBytes(bytesOf(traffic))}
              <span class="hint">{counted(traffic.requests.length, "request")}</span>
            </td>
            <td>
              <Bar share={traffic.matchBytes / most} tone="telling" />
              {rows === 0 ? "nothing" : `≈ ${formatBytes(traffic.matchBytes)}`}
              <span class="hint">{rows === 0 ? "shows a miss" : "shows the size"}</span>
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Requests({ requests }: Traffic) {
  return (
    <details>
      <summary>The {counted(requests.length, "request")} of this search</summary>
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

interface HostViewProps {
  stats: Stats;
  /** Newest first. */
  searches: Search[];
  isByWords: boolean;
}

export function HostView({ stats, searches, isByWords }: HostViewProps) {
  const latest = searches[0];
  if (isByWords && stats.placeRows === "local") {
    return (
      <section class="card host stack" aria-labelledby="host-title">
        <h2 id="host-title">What the host sees</h2>
        <p>
          Nothing of a search by words: this device has downloaded the whole table, and searches it
          here.
        </p>
        <p class="hint">
          <strong>Not hidden:</strong> who connects and when, when changes are made, and the total
          size.
        </p>
      </section>
    );
  }
  return (
    <section class="card host stack" aria-labelledby="host-title">
      <div>
        <h2 id="host-title">What the host sees</h2>
        <p>
          Every new search reads <strong>{formatBytes(stats.lookupBytes)}</strong> from{" "}
          {counted(stats.fanout, "encrypted bucket")}, whether it finds many rows or none.
        </p>
      </div>
      {!isByWords && <BucketPicture bucketCount={stats.buckets} searches={searches} />}
      {latest && <Comparison searches={searches.slice(0, SEARCHES_SHOWN)} />}
      <p class="hint">
        <strong>Not hidden:</strong> the same search reads the same buckets on every device, so the
        host may guess popular searches. This device keeps its answers, so its own repeats send
        nothing. It also sees who connects and when, when you make changes, and the total size.
      </p>
      {latest && <Requests {...latest.traffic} />}
    </section>
  );
}
