// A misspelt option would otherwise be passed over in silence.

export type Warn = (message: string) => void;

export const warnOnConsole: Warn = (message) => console.warn(`Veil: ${message}`);

/** An option that was given to something that does not take it. */
export interface UnknownOption {
  name: string;
  message: string;
}

/** The names in `given` that are not among `known`. One whose value is `undefined` says nothing. */
export function unknownOptions(
  taker: string,
  given: unknown,
  known: readonly string[],
): UnknownOption[] {
  if (typeof given !== "object" || given === null) return [];
  return Object.entries(given)
    .filter(([name, value]) => value !== undefined && !known.includes(name))
    .map(([name]) => ({
      name,
      message: `${taker} has no option ${JSON.stringify(name)}; ${suggestion(name, known)}`,
    }));
}

/** For what has no `onWarning` of its own, such as a store's factory. `known` lists every option. */
export function warnOfUnknownOptions<Options extends object>(
  taker: string,
  given: Options,
  known: Record<keyof Options, true>,
): void {
  for (const { message } of unknownOptions(taker, given, Object.keys(known)))
    warnOnConsole(message);
}

function suggestion(name: string, known: readonly string[]): string {
  const typed = name.toLowerCase();
  const [nearest] = known
    .map((option) => ({ option, distance: editDistance(typed, option.toLowerCase()) }))
    // Alike enough if half of the shorter name is in place, as with "grace" for "graceSeconds".
    .filter(({ option, distance }) => {
      const inPlace = Math.max(option.length, typed.length) - distance;
      return inPlace > Math.min(option.length, typed.length) / 2;
    })
    .sort((one, other) => one.distance - other.distance);
  return nearest ? `did you mean "${nearest.option}"?` : `it takes ${known.join(", ")}`;
}

/** The fewest characters to insert, delete or replace. */
function editDistance(from: string, to: string): number {
  // distances[length] is the distance from what has been read of `from` to that much of `to`.
  let distances = Array.from({ length: to.length + 1 }, (_, length) => length);
  for (const character of from) {
    const before = distances;
    distances = [];
    for (const [length, distance] of before.entries()) {
      const deleting = distance + 1;
      const inserting = (distances[length - 1] ?? Infinity) + 1;
      const replacing = (before[length - 1] ?? Infinity) + (character === to[length - 1] ? 0 : 1);
      distances.push(Math.min(deleting, inserting, replacing));
    }
  }
  return distances[to.length] ?? 0;
}
