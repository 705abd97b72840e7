/** What a database would cost: in a sentence, and in figures. */
import type { Plan } from "veil-wasm/slim";
import { counted, formatBytes, formatNumber } from "../../lib/format.js";
import { sentence } from "../../lib/wording.js";
import { Note } from "../parts/feedback.js";
import { Bar, Figure } from "../parts/figures.js";

const LARGEST_KEYS_SHOWN = 5;

export function CostSentence({ plan }: { plan: Plan }) {
  const stored = `${counted(plan.records, "row")} will take ${formatBytes(plan.storedBytes)}, encrypted.`;
  const searching =
    plan.placeRows === "local"
      ? `A device downloads ${formatBytes(plan.openBytes)} to open them, and then searches without asking the host.`
      : `Each search downloads ${formatBytes(plan.lookupBytes)}, whatever it finds.`;
  const advice = plan.advice.length > 0 ? " “Advanced” has advice on lowering the cost." : "";
  return <p class="cost">{`${stored} ${searching}${advice}`}</p>;
}

function Histogram({ histogram }: Pick<Plan, "histogram">) {
  const hasKeys = ({ keys }: { keys: number }) => keys > 0;
  const steps = histogram.slice(histogram.findIndex(hasKeys), histogram.findLastIndex(hasKeys) + 1);
  const most = Math.max(...steps.map(({ keys }) => keys));
  return (
    <table class="chart">
      <caption>Sizes of the keys</caption>
      <thead>
        <tr>
          <th scope="col">Up to</th>
          <th scope="col" colSpan={2}>
            Keys
          </th>
        </tr>
      </thead>
      <tbody>
        {steps.map(({ upToBytes, keys }) => (
          <tr key={upToBytes}>
            <th scope="row">{formatBytes(upToBytes, 2)}</th>
            <td class="wide">
              <Bar share={keys / most} tone="even" />
            </td>
            <td class="number">{formatNumber(keys)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function LargestKeys({ largestKeys }: Pick<Plan, "largestKeys">) {
  return (
    <table class="chart">
      <caption>The keys that set a search’s size</caption>
      <thead>
        <tr>
          <th scope="col">Key</th>
          <th scope="col" class="number">
            Rows
          </th>
          <th scope="col" class="number">
            Size
          </th>
        </tr>
      </thead>
      <tbody>
        {largestKeys.slice(0, LARGEST_KEYS_SHOWN).map(({ column, key, records, bytes }, rank) => (
          <tr key={rank}>
            <td class="wide clipped" translate={false}>
              {key} {column && <span class="hint">in {column}</span>}
            </td>
            <td class="number">{formatNumber(records)}</td>
            <td class="number">{formatBytes(bytes)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function PlanReport({ plan }: { plan: Plan }) {
  return (
    <div class="stack">
      <dl class="figures">
        <Figure
          label="Every search"
          value={formatBytes(plan.lookupBytes)}
          note={`in ${counted(plan.lookupRequests, "request")}, whatever it finds`}
        />
        <Figure
          label="Stored"
          value={formatBytes(plan.storedBytes)}
          note={`in ${counted(plan.buckets, "equal bucket")}`}
        />
        <Figure
          label="Rows"
          value={formatNumber(plan.records)}
          note={`under ${counted(plan.keys, "key")} (values to search for)`}
        />
        {plan.stashBytes > 0 && (
          <Figure
            label="Stash"
            value={formatBytes(plan.stashBytes)}
            note="downloaded once by each device"
          />
        )}
      </dl>
      {plan.advice.map((advice) => (
        <Note tone="caution" key={advice}>
          <p translate={false}>{sentence(advice)}</p>
        </Note>
      ))}
      {plan.keys > 0 && (
        <div class="charts">
          <Histogram histogram={plan.histogram} />
          <LargestKeys largestKeys={plan.largestKeys} />
        </div>
      )}
    </div>
  );
}
