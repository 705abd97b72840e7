/** The server's credentials on this device. They work, for one visit, where the browser has no storage. */
import type { Credentials } from "./place.js";

const SERVER_CREDENTIALS = "veil-page:server";

function load<T>(name: string): T | undefined {
  try {
    return JSON.parse(localStorage.getItem(name) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

/** False if the browser refused. */
function save(name: string, value: object): boolean {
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
