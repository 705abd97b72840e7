/** Where a database is, and with which credentials it is reached. */
import { Failure } from "./failure.js";

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  region?: string;
}

/** Without credentials, a place on a host is read-only. */
export interface Place {
  url: string;
  credentials: Credentials | undefined;
}

const IN_BROWSER = "browser:/";
const FOLDER = /^[a-z0-9][a-z0-9_-]{0,62}$/;
const MAX_FOLDER_LENGTH = 56;

/** A folder's name for a database that people call `title`. */
export function folderOf(title: string): string {
  const plain = title.trim().normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  if (FOLDER.test(plain)) return plain;
  return (plain.match(/[a-z0-9]+/g)?.join("-") ?? "table").slice(0, MAX_FOLDER_LENGTH);
}

export function titleOfFile(fileName: string): string {
  return fileName.replace(/(\.[a-z0-9]+)?\.(gz|zip)$|\.[a-z0-9]+$/i, "").trim() || "Table";
}

/** The address of the database called `title` on the page's own server. */
export function urlOnServer(title: string): string {
  return new URL(`/veil/${folderOf(title)}`, location.origin).href;
}

export function urlInBrowser(title: string): string {
  return IN_BROWSER + folderOf(title);
}

export function isInBrowser(url: string): boolean {
  return url.startsWith(IN_BROWSER);
}

export function isWritable({ url, credentials }: Place): boolean {
  return isInBrowser(url) || credentials !== undefined;
}

/** The address of a database's folder, from whatever address of it was pasted. */
export function urlOfAddress(address: string): string {
  const url = /^https?:\/\//i.test(address) ? parseUrl(address) : undefined;
  if (!url) throw new Failure("BAD_INPUT", "an address starts with https:// or http://");
  if (url.username || url.password || url.search) {
    throw new Failure(
      "BAD_INPUT",
      "give the address of the database's folder, with no password or “?” in it",
    );
  }
  const linked = new URLSearchParams(url.hash.slice(1)).get("open");
  if (linked) return urlOfAddress(linked);
  return url.origin + url.pathname.replace(/\/(index\.html|root\.veil)?$/, "");
}

function parseUrl(text: string): URL | undefined {
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}

export function urlOfNameOrAddress(text: string): string {
  if (isInBrowser(text)) return text;
  return /^\S*[/.:]\S*$|:\/\//.test(text) ? urlOfAddress(text) : urlOnServer(text);
}

/** The last part of an address. */
export function titleOf(url: string): string {
  const { pathname, host } = new URL(url);
  const last = pathname.split("/").findLast(Boolean) ?? host;
  try {
    return decodeURIComponent(last);
  } catch {
    return last;
  }
}

export function describePlace(url: string): string {
  return isInBrowser(url) ? "In this browser only" : url;
}

/** The end of the page's address while it shows that database. It holds no secret. */
export function fragmentOf(url: string, title: string): string {
  const readable = encodeURIComponent(url).replaceAll("%3A", ":").replaceAll("%2F", "/");
  const named = title === titleOf(url) ? "" : `&title=${encodeURIComponent(title)}`;
  return `#open=${readable}${named}`;
}

export function linkTo(url: string, title: string): string {
  return location.origin + location.pathname + fragmentOf(url, title);
}
