import { useEffect, useRef, useState } from "preact/hooks";
import type { Progress } from "veil-wasm/slim";
import type { Call } from "../worker/protocol.js";
import { Failure } from "./failure.js";

/** One piece of slow work at a time, with what the user needs to see of it. */
export interface Task {
  busy: boolean;
  /** Asked to stop, and still tidying up. */
  cancelling: boolean;
  progress: Progress | undefined;
  failure: Failure | undefined;
  /** Cancels the work before it, whose outcome is then not shown. */
  run(work: (call: Call) => Promise<unknown>): void;
  /** Asks the work to stop. It ends as a failure with `ABORTED`, or finishes if it is too late. */
  cancel(): void;
  /** Cancels the work and shows nothing more of it. */
  reset(): void;
}

type State = Pick<Task, "busy" | "cancelling" | "progress" | "failure">;
const IDLE: State = { busy: false, cancelling: false, progress: undefined, failure: undefined };

let tasksUnderWay = 0;

export function isAnyTaskBusy(): boolean {
  return tasksUnderWay > 0;
}

function failureOf(error: unknown): Failure {
  return error instanceof Failure ? error : new Failure(undefined, String(error));
}

export function useTask(): Task {
  const [state, setState] = useState(IDLE);
  const latest = useRef<AbortController | undefined>(undefined);
  useEffect(() => () => latest.current?.abort(), []);

  function run(work: (call: Call) => Promise<unknown>): void {
    latest.current?.abort();
    const own = new AbortController();
    latest.current = own;
    const show = (next: Partial<State>) => {
      if (latest.current === own) setState({ ...IDLE, ...next });
    };
    show({ busy: true });
    tasksUnderWay += 1;
    const working = work({
      signal: own.signal,
      onProgress: (progress) => show({ busy: true, cancelling: own.signal.aborted, progress }),
    }).finally(() => (tasksUnderWay -= 1));
    working.then(
      () => show({}),
      (error: unknown) => show({ failure: failureOf(error) }),
    );
  }

  function cancel(): void {
    latest.current?.abort();
    setState((shown) => ({ ...shown, cancelling: shown.busy }));
  }

  function reset(): void {
    latest.current?.abort();
    latest.current = undefined;
    setState(IDLE);
  }

  return { ...state, run, cancel, reset };
}

/** Has the browser ask before the tab is closed while `busy`. */
export function useLeaveGuard(busy: boolean): void {
  useEffect(() => {
    if (!busy) return;
    const hold = (event: Event) => event.preventDefault();
    addEventListener("beforeunload", hold);
    return () => removeEventListener("beforeunload", hold);
  }, [busy]);
}
