import type { Member } from "veil-wasm/slim";

export interface Person extends Member {
  /** It is the user. */
  own: boolean;
}

const AUTOMATIC_NAME = /^secret-(\d+)$/;

export function isUnnamed({ name }: Member): boolean {
  return AUTOMATIC_NAME.test(name);
}

export function displayName({ name }: Member): string {
  const number = AUTOMATIC_NAME.exec(name)?.[1];
  if (number === undefined) return name;
  return number === "1" ? "Unnamed person" : `Unnamed person ${number}`;
}

/** Passkeys need a secure page at a domain name. */
export function canUsePasskeys(): boolean {
  return "PublicKeyCredential" in globalThis && !/^[\d.]+$|^\[/.test(location.hostname);
}
