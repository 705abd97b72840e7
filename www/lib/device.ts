/** What the page keeps on this device. It all works, for one visit, where the browser has no storage. */
import type { Credentials } from "./place.js";

const SERVER_CREDENTIALS = "veil-page:server";
const REMEMBERED = "veil-page:remembered:";

/** What opens one database without typing. */
export interface Remembered {
  passphrase: string;
  /** Only those that were typed for this database. */
  credentials: Credentials | undefined;
}

function load<T>(name: string): T | undefined {
  try {
    return JSON.parse(localStorage.getItem(name) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

/** False if the browser refused. */
function save(name: string, value: object | undefined): boolean {
  try {
    if (value) localStorage.setItem(name, JSON.stringify(value));
    else localStorage.removeItem(name);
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

export function recall(url: string): Remembered | undefined {
  return load(REMEMBERED + url);
}

/** False if the browser keeps nothing. */
export function remember(url: string, remembered: Remembered): boolean {
  return save(REMEMBERED + url, remembered);
}

export function forget(url: string): void {
  save(REMEMBERED + url, undefined);
}

export function rememberedUrls(): string[] {
  try {
    const names = Object.keys(localStorage).filter((name) => name.startsWith(REMEMBERED));
    return names.map((name) => name.slice(REMEMBERED.length)).sort();
  } catch {
    return [];
  }
}
