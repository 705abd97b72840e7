/** The settings of the paper's scheme. */
import type { PlaceRows, ShapeOptions } from "veil-wasm/slim";
import type { Recipe } from "../../worker/create.js";
import { SelectField, TextField } from "../parts/fields.js";

const AUTOMATIC = "Automatic";

/** The advanced settings as typed; empty is automatic. */
export const AUTOMATIC_SHAPE = {
  placeRows: "",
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
export function shapeOf(typed: TypedShape): Recipe["shape"] {
  const number = (text: string) => (text.trim() ? Number(text) : undefined);
  const degree = number(typed.degree);
  const maxLookupKb = number(typed.maxLookupKb);
  return {
    placeRows: (typed.placeRows || undefined) as PlaceRows | undefined,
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
      <SelectField
        label="Where searches run"
        options={[
          ["", AUTOMATIC],
          ["local", "On each device"],
          ["host", "Against the host"],
        ]}
        hint="A device then downloads all rows, or a page for each search."
        {...bind("placeRows")}
      />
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
