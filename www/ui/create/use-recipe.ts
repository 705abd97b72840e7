/** From a chosen file to its proposed settings, and from those to a plan. */
import { useEffect, useMemo, useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import type { Setup } from "../../lib/setup.js";
import { useTask } from "../../lib/task.js";
import type { Excerpt, Recipe } from "../../worker/create.js";
import type { Proposal } from "../../worker/propose.js";
import type { Call } from "../../worker/protocol.js";
import type { ChosenFile } from "../parts/file.js";
import { AUTOMATIC_SHAPE, shapeOf } from "./shape.js";

const PLAN_DELAY_MS = 200;

/** What `work` makes of `input`. It starts over when `input` changes. */
function useOutcome<Input, Output>(
  input: Input | undefined,
  work: (call: Call, input: Input) => Promise<Output>,
) {
  const [done, setDone] = useState<{ input: Input; output: Output }>();
  const task = useTask();
  function start(): void {
    task.reset();
    if (input === undefined) return;
    task.run(async (call) => {
      const output = await work(call, input);
      if (!call.signal.aborted) setDone({ input, output });
    });
  }
  useEffect(start, [input]);
  const output = done?.input === input ? done?.output : undefined;
  const set = (changed: Output) => input && setDone({ input, output: changed });
  return { output, task, set, start };
}

export function useRecipe({ file, options: fileOptions, excerpt }: ChosenFile) {
  const [shape, setShape] = useState(AUTOMATIC_SHAPE);
  const readable = file && excerpt?.columns.length ? excerpt : undefined;
  const proposal = useOutcome<Excerpt, Proposal>(readable, (call) =>
    ask(call, "proposeForFile", file as File, fileOptions),
  );
  const setup = proposal.output?.setup;
  const recipe = useMemo<Recipe | undefined>(
    () => file && setup && { file, fileOptions, setup, shape: shapeOf(shape) },
    [setup, shape],
  );
  const planned = useOutcome(recipe, async (call, wanted) => {
    await new Promise((resolve) => setTimeout(resolve, PLAN_DELAY_MS));
    return ask(call, "plan", wanted);
  });
  const doubts = proposal.output?.doubts ?? [];
  const current = setup ? planned : proposal;
  return {
    recipe,
    doubts,
    setSetup: (changed: Setup) => proposal.set({ setup: changed, doubts }),
    shape,
    setShape,
    plan: planned.output,
    task: current.task,
    retry: current.start,
  };
}

export type RecipeState = ReturnType<typeof useRecipe>;
