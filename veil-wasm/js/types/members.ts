import type { CallOptions } from "./database.js";

/** Someone who can open the database. */
export interface Member {
  /** `secret-1`, `secret-2` and so on for secrets that were given no name. */
  name: string;
  /** `unknown` for a secret from format 1, until its holder writes in format 2. */
  kind: "passphrase" | "key" | "passkey" | "unknown";
}

/** What `veil-wasm/passkey` gives. It serves wherever a `Secret` does. */
export interface PasskeySecret {
  /** As secret as any other key. */
  key: string;
  /** Tells Veil that the key is bound to a domain. */
  passkey: true;
}

/** For the calls that could leave a database with no other kind of secret. */
export interface PasskeyOnlyOption {
  /** Accept that only passkeys open the database. It is then lost with their domain. */
  passkeyOnly?: boolean | undefined;
}

/** The options of `removeMember`. */
export interface RemoveMemberOptions extends PasskeyOnlyOption, CallOptions {
  /** Also lock out the members of kind `unknown`, who cannot be given the new master key. */
  dropOthers?: boolean | undefined;
}

/** The options of `remember`. */
export interface RememberOptions {
  /** For how long. Without it, until `forgetSecret`. */
  seconds?: number | undefined;
}

/** Options of `open` in which what `remember` has kept takes the place of a secret. */
export type Remembered<Options> = Omit<Options, "passphrase" | "key"> & {
  /** Open with the secret that this device remembers. Without one, `open` throws `WRONG_SECRET`. */
  remembered: true;
  passphrase?: undefined;
  key?: undefined;
};
