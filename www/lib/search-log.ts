/** The searches since the database was unlocked, newest first. */
import type { Traffic } from "../worker/search.js";

export interface Search {
  label: string;
  traffic: Traffic;
  /** It ran on rows that the device has, as the user typed. */
  isLocal: boolean;
  /** It read the very buckets of an earlier search. */
  isRepeat: boolean;
}

const MAX_SEARCHES = 200;

function addressesOf({ requests }: Traffic): string {
  return requests.map(({ name, offset }) => `${name}@${offset}`).join();
}

export function logged(log: Search[], search: Omit<Search, "isRepeat">): Search[] {
  const { label, traffic, isLocal } = search;
  const [latest] = log;
  const continuesTyping = isLocal && latest?.isLocal && label.startsWith(latest.label);
  const earlier = log.slice(continuesTyping ? 1 : 0, MAX_SEARCHES);
  const addresses = addressesOf(traffic);
  const isRepeat =
    addresses !== "" && earlier.some((old) => addressesOf(old.traffic) === addresses);
  return [{ ...search, isRepeat }, ...earlier];
}
