/** What the page keeps on this device. It all works, for one visit, where the browser has no storage. */
import type { Credentials } from "./place.js";

const SERVER_CREDENTIALS = "veil-page:server";
const KNOWN = "veil-page:known";
const LOCK_AFTER = "veil-page:lock-after";

const DEFAULT_LOCK_MINUTES = 15;

/** A database that this device has opened. Nothing in it is secret. */
export interface Known {
  url: string;
  title: string;
  /** What its site was last called. */
  siteTitle?: string;
}

function load<T>(name: string): T | undefined {
  try {
    return JSON.parse(localStorage.getItem(name) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

/** False if the browser refused. */
function save(name: string, value: object | number): boolean {
  try {
    localStorage.setItem(name, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

let unsavedCredentials: Credentials | undefined;

/** Moves the server's credentials from the address that `npm start` prints into storage. */
export function takeCredentialsFromAddress(): void {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const accessKeyId = fragment.get("accessKeyId");
  const secretAccessKey = fragment.get("secretAccessKey");
  if (accessKeyId === null && secretAccessKey === null) return;

  fragment.delete("accessKeyId");
  fragment.delete("secretAccessKey");
  history.replaceState(
    null,
    "",
    `${location.pathname}${location.search}#${fragment}`.replace(/#$/, ""),
  );
  if (!accessKeyId || !secretAccessKey) return;
  const credentials = { accessKeyId, secretAccessKey };
  const isSaved = save(SERVER_CREDENTIALS, credentials);
  unsavedCredentials = isSaved ? undefined : credentials;
}

/** The server's credentials, for an address on the page's own origin and no other. */
export function serverCredentialsFor(url: string): Credentials | undefined {
  if (new URL(url).origin !== location.origin) return undefined;
  return unsavedCredentials ?? load(SERVER_CREDENTIALS);
}

/** The one opened last comes first. */
export function knownDatabases(): Known[] {
  const known = load<Known[]>(KNOWN);
  return Array.isArray(known) ? known : [];
}

export function knownAt(url: string): Known | undefined {
  return knownDatabases().find((known) => known.url === url);
}

export function addKnown(known: Known): void {
  const others = knownDatabases().filter(({ url }) => url !== known.url);
  save(KNOWN, [{ ...knownAt(known.url), ...known }, ...others]);
}

export function removeKnown(url: string): void {
  const others = knownDatabases().filter((known) => known.url !== url);
  save(KNOWN, others);
}

export function lockMinutes(): number {
  return Number(load(LOCK_AFTER)) || DEFAULT_LOCK_MINUTES;
}

export function setLockMinutes(minutes: number): void {
  save(LOCK_AFTER, minutes);
}
