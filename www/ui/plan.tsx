/** What a database would cost, and the settings that change it. */
import type { Plan, ShapeOptions } from "veil-wasm/slim";
import { counted, formatBytes, formatNumber } from "../lib/format.js";
import { sentence } from "../lib/wording.js";
import { SelectField, TextField } from "./controls.js";
import { Note } from "./feedback.js";

const LARGEST_KEYS_SHOWN = 5;
const AUTOMATIC = "Automatic";

/** The advanced settings as typed; empty is automatic. */
export const AUTOMATIC_SHAPE = {
  qa: "",
  sa: "",
  fanout: "",
  placement: "",
  degree: "",
  overlapBytes: "",
  maxLookupKb: "",
  layout: "",
};
export type TypedShape = typeof AUTOMATIC_SHAPE;

/** What is not a number goes on as NaN, which the planner refuses by name. */
export function shapeOf(typed: TypedShape): ShapeOptions {
  const number = (text: string) => (text.trim() ? Number(text) : undefined);
  const degree = number(typed.degree);
  const maxLookupKb = number(typed.maxLookupKb);
  return {
    qa: number(typed.qa),
    sa: number(typed.sa),
    fanout: number(typed.fanout),
    placement: (typed.placement || undefined) as ShapeOptions["placement"],
    overlap:
      degree === undefined || degree === 0
        ? undefined
        : { degree, bytes: number(typed.overlapBytes) },
    maxLookupBytes: maxLookupKb === undefined ? undefined : Math.round(maxLookupKb * 1000),
    layout: (typed.layout || undefined) as ShapeOptions["layout"],
  };
}

export function ShapeFields({
  value,
  onChange,
}: {
  value: TypedShape;
  onChange: (value: TypedShape) => void;
}) {
  const bind = (name: keyof TypedShape) => ({
    value: value[name],
    onChange: (text: string) => onChange({ ...value, [name]: text }),
  });
  return (
    <div class="fields">
      <TextField
        label="Query amplification (QA)"
        placeholder={AUTOMATIC}
        hint="A search’s size over the largest key’s."
        {...bind("qa")}
      />
      <TextField
        label="Storage amplification (SA)"
        placeholder={AUTOMATIC}
        hint="Stored size over the data’s."
        {...bind("sa")}
      />
      <TextField
        label="Fanout"
        placeholder={AUTOMATIC}
        hint="Buckets read per search."
        {...bind("fanout")}
      />
      <SelectField
        label="Placement"
        options={[
          ["", "Balanced"],
          ["greedy", "Greedy"],
        ]}
        hint="Greedy is the paper’s algorithm."
        {...bind("placement")}
      />
      <TextField
        label="Overlap degree"
        placeholder="None"
        hint="Neighbours that a bucket shares cells with (Veil-O)."
        {...bind("degree")}
      />
      <TextField
        label="Overlap bytes"
        placeholder={AUTOMATIC}
        hint="With a degree, the size of a shared cell (Veil-O′)."
        {...bind("overlapBytes")}
      />
      <TextField
        label="Search size limit in kB"
        placeholder="None"
        hint="The excess goes to the stash."
        {...bind("maxLookupKb")}
      />
      <SelectField
        label="Layout"
        options={[
          ["", AUTOMATIC],
          ["files", "A file per cell"],
          ["packed", "Packed"],
        ]}
        hint="Packed needs a host that serves ranges."
        {...bind("layout")}
      />
    </div>
  );
}

export function Figure({ label, value, note }: { label: string; value: string; note: string }) {
  return (
    <div>
      <dt>{label}</dt>
      <dd class="figure">{value}</dd>
      <dd class="hint">{note}</dd>
    </div>
  );
}

export function Bar({ share, tone }: { share: number; tone: "even" | "telling" }) {
  return (
    <span class="bar">
      {share > 0 && <span class={tone} style={{ width: `${share * 100}%` }} />}
    </span>
  );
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
              {key} <span class="hint">in {column}</span>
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
