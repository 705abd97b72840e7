/** The second step: how the file was read, how it will be searched, and what that costs. */
import type { SortKind } from "veil-wasm/slim";
import { listed } from "../../lib/format.js";
import { type Setup, withColumn } from "../../lib/setup.js";
import type { Doubt } from "../../worker/propose.js";
import { ColumnSettings, IdField, SORT_KINDS } from "../parts/column-settings.js";
import { Button } from "../parts/controls.js";
import { Note, Problem, Working } from "../parts/feedback.js";
import { SelectField } from "../parts/fields.js";
import { type ChosenFile, FilePreview } from "../parts/file.js";
import { namesReadingOption } from "../parts/reading-options.js";
import { CostSentence, PlanReport } from "./plan.js";
import { ShapeFields } from "./shape.js";
import type { RecipeState } from "./use-recipe.js";

const MAX_NAMES = 6;

function namesOf(columns: Setup["columns"]): string {
  const names = columns.slice(0, MAX_NAMES).map(({ name }) => name);
  const others = columns.length - names.length;
  return listed(others > 0 ? [...names, `${others} more`] : names);
}

function describeSetup({ columns }: Setup): string {
  const searched = columns.filter(({ isSearched }) => isSearched);
  const sorted = columns.filter(({ sort }) => sort && sort !== "text");
  const subject = searched.length === columns.length ? "Every column" : namesOf(searched);
  const searching = searched.length > 0 ? `${subject} can be searched. ` : "";
  const sorting = sorted.length > 0 ? `Read as dates or numbers: ${namesOf(sorted)}.` : "";
  return searching + sorting;
}

interface QuestionProps {
  doubt: Doubt;
  setup: Setup;
  onChange: (setup: Setup) => void;
}

function Question({ doubt: { column, example }, setup, onChange }: QuestionProps) {
  const sort = setup.columns.find(({ name }) => name === column)?.sort;
  const [broad, way] = sort?.split(":") ?? [];
  if (!sort || !way) return null;
  const ways = Object.entries(SORT_KINDS).filter(([kind]) => kind.startsWith(`${broad}:`));
  return (
    <Note tone="caution">
      <SelectField
        label={`How is “${example}” in ${column} meant?`}
        options={ways}
        value={sort}
        onChange={(kind) => onChange(withColumn(setup, column, { sort: kind as SortKind }))}
      />
    </Note>
  );
}

export function PreviewStep({ chosen, state }: { chosen: ChosenFile; state: RecipeState }) {
  const { recipe, doubts, setSetup, plan, task } = state;
  const setup = recipe?.setup;
  return (
    <>
      <FilePreview chosen={chosen} laterFailure={task.failure} laterNotes={plan?.notes} />
      {setup && (
        <>
          {doubts.map((doubt) => (
            <Question key={doubt.column} doubt={doubt} setup={setup} onChange={setSetup} />
          ))}
          <IdField setup={setup} onChange={setSetup} />
        </>
      )}
      <Working task={task} label="Working out the size" inBackground />
      <Problem failure={task.failure}>
        {namesReadingOption(task.failure) && (
          <p>You can set this under “How to read the file”, above.</p>
        )}
        {task.failure?.code === "ABORTED" && <Button onClick={state.retry}>Start again</Button>}
      </Problem>
      {setup && plan && (
        <Note tone="plain">
          <p translate={false}>{describeSetup(setup)}</p>
          <CostSentence plan={plan} />
        </Note>
      )}
      {setup && (
        <details>
          <summary>Advanced</summary>
          <ColumnSettings setup={setup} onChange={setSetup} />
          <ShapeFields value={state.shape} onChange={state.setShape} />
          {plan && <PlanReport plan={plan} />}
        </details>
      )}
    </>
  );
}
