/**
 * The databases that open without typing. The library keeps what stands in for each secret, and the
 * page keeps the rest, sealed in the same way.
 */
import { forgetSecret, httpStore, type Store } from "veil-wasm/reader";
import { hasVaults, Vault } from "../../veil-wasm/js/device/vault.js";
import { ask } from "./client.js";
import { type Credentials, isInBrowser } from "./place.js";

/** Release 1.0.0 kept a `Remembered` in clear, in `localStorage`, under this and the address. */
const IN_CLEAR = "veil-page:remembered:";

export interface Remembered {
  /** Only those that were typed for this database. */
  credentials: Credentials | undefined;
  /** Milliseconds since 1970. */
  expires?: number | undefined;
  /** Only from release 1.0.0, until the database is next opened. */
  passphrase?: string | undefined;
}

const vault = new Vault("veil-page");

function urlsInClear(): string[] {
  try {
    const names = Object.keys(localStorage).filter((name) => name.startsWith(IN_CLEAR));
    return names.map((name) => name.slice(IN_CLEAR.length));
  } catch {
    return [];
  }
}

function recallInClear(url: string): Remembered | undefined {
  try {
    return JSON.parse(localStorage.getItem(IN_CLEAR + url) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

function isInClear(url: string): boolean {
  return urlsInClear().includes(url);
}

function eraseInClear(url: string): void {
  if (isInClear(url)) localStorage.removeItem(IN_CLEAR + url);
}

async function seal(url: string, remembered: Remembered): Promise<void> {
  const bytes = new TextEncoder().encode(JSON.stringify(remembered));
  await vault.put(url, bytes, remembered.expires ?? null);
  eraseInClear(url);
}

/** What cannot be sealed stays, since it may be its owner's only copy of the passphrase. */
async function sealAllInClear(): Promise<void> {
  if (!hasVaults()) return;
  for (const url of urlsInClear()) {
    const remembered = recallInClear(url);
    if (remembered) await seal(url, remembered).catch(() => undefined);
    else eraseInClear(url);
  }
}

/** Starts as the page loads, whichever view it shows. */
const migrated = sealAllInClear();

export { hasVaults as canRemember };

export async function recall(url: string): Promise<Remembered | undefined> {
  await migrated;
  const bytes = await vault.get(url).catch(() => undefined);
  return bytes ? JSON.parse(new TextDecoder().decode(bytes)) : recallInClear(url);
}

/** Remembers the database that the worker has open. False if the browser cannot. */
export async function remember(
  url: string,
  { credentials, expires }: Remembered,
): Promise<boolean> {
  await migrated;
  try {
    await ask({}, "remember", expires === undefined ? undefined : (expires - Date.now()) / 1000);
    await seal(url, { credentials, expires });
    return true;
  } catch {
    return false;
  }
}

/** The package files a secret under its store's id. */
function storeNamedBy(url: string): Store {
  return isInBrowser(url) ? { id: url, get: async () => undefined } : httpStore(url);
}

export async function forget(url: string): Promise<void> {
  await migrated;
  eraseInClear(url);
  // A browser that refuses its storage has kept nothing.
  await Promise.allSettled([forgetSecret(storeNamedBy(url)), vault.delete(url)]);
}

export async function rememberedUrls(): Promise<string[]> {
  await migrated;
  const sealed = await vault.names().catch(() => []);
  return [...new Set([...sealed, ...urlsInClear()])].sort();
}
