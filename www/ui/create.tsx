/** From a file to a database, in five steps on one page. */
import type { ComponentChildren } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { IndexKind, Plan } from "veil-wasm/slim";
import { ask } from "../lib/client.js";
import { forget } from "../lib/remembered.js";
import { download } from "../lib/download.js";
import { formatBytes } from "../lib/format.js";
import { nameOfFile } from "../lib/place.js";
import { SAMPLE_INDEXES, SAMPLE_QUERIES, sampleFile } from "../lib/sample.js";
import { fitsInFiles } from "../lib/site-layout.js";
import { type Task, useLeaveGuard, useTask } from "../lib/task.js";
import { sentence } from "../lib/wording.js";
import type { Recipe } from "../worker/create.js";
import { ColumnPicker } from "./columns.js";
import { Form, Submit, Title } from "./controls.js";
import type { Opened } from "./database.js";
import { DestinationFields, firstDestination, placeOf } from "./destination.js";
import { Note, Problem, Working } from "./feedback.js";
import { FilePicker, namesReadingOption, useChosenFile } from "./file.js";
import { confirmedPassphrase, NO_PASSPHRASE, PassphraseFields } from "./passphrase.js";
import { AUTOMATIC_SHAPE, PlanReport, ShapeFields, shapeOf } from "./plan.js";

const PLAN_DELAY_MS = 250;

function Step({ title, children }: { title: string; children: ComponentChildren }) {
  return (
    <section class="card step stack">
      <h2>{title}</h2>
      {children}
    </section>
  );
}

/** The plan of `recipe`, made once the typing stops. */
function usePlan(recipe: Recipe | undefined): [Plan | undefined, Task] {
  const [planned, setPlanned] = useState<{ recipe: Recipe; plan: Plan }>();
  const task = useTask();
  useEffect(() => {
    task.reset();
    if (!recipe) return;
    task.run(async (call) => {
      await new Promise((resolve) => setTimeout(resolve, PLAN_DELAY_MS));
      const plan = await ask(call, "plan", recipe);
      if (!call.signal.aborted) setPlanned({ recipe, plan });
    });
  }, [recipe]);
  return [planned?.recipe === recipe ? planned?.plan : undefined, task];
}

function forAnyHost(recipe: Recipe, plan: Plan): Recipe {
  if (recipe.shape.layout || !fitsInFiles(plan)) return recipe;
  return { ...recipe, shape: { ...recipe.shape, layout: "files" } };
}

function SiteReady({ zip, name }: { zip: Blob; name: string }) {
  return (
    <Note tone="good">
      <strong>Your site is ready</strong>
      <p>
        Unzip {name} ({formatBytes(zip.size)}) into any folder of a web host, then visit that folder
        and type the passphrase. To try it first, run <code>python3 -m http.server</code> in the
        unzipped folder.
      </p>
      <button type="button" onClick={() => download(zip, name)}>
        Download it again
      </button>
    </Note>
  );
}

export function CreateView({ onCreated }: { onCreated: (opened: Opened) => void }) {
  const chosen = useChosenFile();
  const [sample, setSample] = useState<File>();
  const [wanted, setWanted] = useState<[string, IndexKind][]>([]);
  const [shape, setShape] = useState(AUTOMATIC_SHAPE);
  const [passphrase, setPassphrase] = useState(NO_PASSPHRASE);
  const [destination, setDestination] = useState(firstDestination);
  const [site, setSite] = useState<Blob>();
  const build = useTask();
  useLeaveGuard(build.busy);

  const { file, options: fileOptions, excerpt } = chosen;
  const recipe = useMemo(() => {
    const indexes = wanted.filter(([column]) => excerpt?.columns.includes(column));
    return file && indexes.length > 0
      ? { file, fileOptions, indexes, shape: shapeOf(shape) }
      : undefined;
  }, [file, fileOptions, excerpt, wanted, shape]);
  const [plan, planning] = usePlan(recipe);
  const name = destination.name ?? nameOfFile(file?.name ?? "");
  const zipName = `${nameOfFile(file?.name ?? "")}.zip`;

  // Above all, an offer to replace one database must not outlive a change of name.
  const inputs = useMemo(() => ({}), [recipe, passphrase, destination]);
  const [submitted, setSubmitted] = useState<object>();
  const outcome = submitted === inputs ? { failure: build.failure, site } : {};
  const exists = outcome.failure?.code === "EXISTS" ? outcome.failure : undefined;
  const isReplaceable = exists?.message.includes("overwrite");

  function takeSample(): void {
    const made = sampleFile();
    setSample(made);
    setWanted(SAMPLE_INDEXES);
    chosen.choose(made);
  }

  function create(overwrite: boolean): void {
    if (!recipe || !plan) return;
    setSubmitted(inputs);
    setSite(undefined);
    build.run(async (call) => {
      const secret = confirmedPassphrase(passphrase);
      if (destination.kind === "zip") {
        const zip = await ask(call, "buildSite", forAnyHost(recipe, plan), secret);
        setSite(zip);
        download(zip, zipName);
        return;
      }
      const summary = await ask(
        call,
        "upload",
        recipe,
        secret,
        placeOf(destination, name),
        overwrite,
      );
      await forget(summary.url);
      const suggest =
        file === sample && summary.stats.indexes.some(({ column }) => column === "diagnosis");
      onCreated({
        summary,
        isNew: true,
        ...(suggest && { suggested: { column: "diagnosis", queries: SAMPLE_QUERIES } }),
      });
    });
  }

  return (
    <div class="narrow stack">
      <div class="intro">
        <Title>A private table on any file host</Title>
        <p>
          Veil encrypts your table in this browser and cuts it into equal buckets. Every search
          fetches the same amount, so its size never tells the host whether you found a thousand
          rows or none.
        </p>
      </div>
      <Form onSubmit={() => create(false)}>
        <fieldset class="stack" disabled={build.busy} inert={build.busy}>
          <Step title="Choose a table">
            <FilePicker chosen={chosen} laterFailure={planning.failure} busy={build.busy}>
              <button type="button" onClick={takeSample}>
                Try a sample
              </button>
            </FilePicker>
          </Step>
          {excerpt && excerpt.columns.length > 0 && (
            <Step title="Pick the columns to search by">
              <p class="hint">
                A search returns whole rows. Each column you pick adds to the stored size.
              </p>
              <ColumnPicker
                excerpt={excerpt}
                indexes={recipe?.indexes ?? []}
                onChange={setWanted}
              />
            </Step>
          )}
          {recipe && (
            <>
              <Step title="See the plan">
                <Working task={planning} label="Planning" />
                <Problem failure={planning.failure}>
                  {namesReadingOption(planning.failure) && (
                    <p>You can set this under “How to read the file”, above.</p>
                  )}
                </Problem>
                {plan && <PlanReport plan={plan} />}
                <details>
                  <summary>Advanced</summary>
                  <ShapeFields value={shape} onChange={setShape} />
                </details>
              </Step>
              <Step title="Set a passphrase">
                <PassphraseFields value={passphrase} onChange={setPassphrase} />
              </Step>
              <Step title="Say where it goes">
                <DestinationFields value={destination} name={name} onChange={setDestination} />
              </Step>
            </>
          )}
        </fieldset>
        {recipe && (
          <div class="actions">
            <Submit busy={build.busy || !plan}>
              {destination.kind === "zip" ? "Encrypt and download" : "Encrypt and upload"}
            </Submit>
            {!plan && (
              <span class="hint">
                {planning.failure
                  ? "First put right the problem in step 3."
                  : "Waiting for the plan."}
              </span>
            )}
          </div>
        )}
        <Working task={build} label="Starting" cancellable />
        <Problem failure={outcome.failure}>
          {exists && !isReplaceable && <p>{sentence(exists.message)}</p>}
          {isReplaceable && (
            <>
              <p>
                Choose another name or address, or replace it. Replacing loses all of its rows for
                good.
              </p>
              <button type="button" class="danger" onClick={() => create(true)}>
                Replace that database
              </button>
            </>
          )}
        </Problem>
        <div role="status">{outcome.site && <SiteReady zip={outcome.site} name={zipName} />}</div>
      </Form>
    </div>
  );
}
