// `veil-wasm/passkey`: a passkey as a secret, through WebAuthn's PRF extension. It needs no server.
import { pick } from "./arguments/options.js";
import { encodeText, hex, wellFormed } from "./base/bytes.js";
import { asVeilError, badInput, badOption, throwIfAborted, VeilError } from "./base/errors.js";
import { warnOfUnknownOptions } from "./base/option-names.js";
import type { PasskeySecret } from "./types/members.js";

export type { PasskeySecret };

/** The options of `getPasskey`. */
export interface PasskeyOptions {
  /** The domain that the passkey is bound to: the page's by default, or a parent of it. */
  domain?: string | undefined;
  /** Closes the browser's prompt, and cancels the call with `ABORTED`. */
  signal?: AbortSignal | undefined;
}

/** The options of `createPasskey`. */
export interface NewPasskeyOptions extends PasskeyOptions {
  /** What the browser lists the passkey as. */
  name: string;
}

/** Part of the format: another input would give every passkey another key. */
const PRF_INPUT = "veil 2 passkey";
/** ES256, Ed25519 and RS256. The signatures are never used, so any will do. */
const ALGORITHMS = [-7, -8, -257];

/** Makes a new passkey, for `addMember`. The browser may ask the user twice. */
export async function createPasskey(options: NewPasskeyOptions): Promise<PasskeySecret> {
  warnOfUnknownOptions("createPasskey", options, { name: true, domain: true, signal: true });
  const name = wellFormed(options?.name, "the name of a passkey");
  if (name === "") throw badInput("the name of a passkey is empty");
  const checked = checkOptions(options);
  const { domain } = checked;
  const credential = await ask(checked, (cancelling) =>
    navigator.credentials.create({
      ...cancelling,
      publicKey: {
        rp: { name: domain ?? location.hostname, ...(domain !== undefined && { id: domain }) },
        // An authenticator replaces a passkey of the same user id, and its key would be lost.
        user: { id: randomBytes(), name, displayName: name },
        challenge: randomBytes(),
        pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: "public-key", alg })),
        authenticatorSelection: { residentKey: "required", userVerification: "required" },
        extensions: prfRequest(),
      },
    }),
  );
  const { prf } = credential.getClientExtensionResults();
  // Some authenticators give results only when a passkey is used, not when it is made.
  if (prf?.enabled && !prf.results) return use(checked, credential.rawId);
  return secretOf(credential);
}

/** Has the user pick one of their passkeys for this domain, for `Veil.open`. */
export async function getPasskey(options: PasskeyOptions = {}): Promise<PasskeySecret> {
  warnOfUnknownOptions("getPasskey", options, { domain: true, signal: true });
  return use(checkOptions(options));
}

function checkOptions(options: PasskeyOptions): PasskeyOptions {
  return pick(options, { domain: "a string", signal: "an AbortSignal" });
}

async function use(options: PasskeyOptions, id?: ArrayBuffer): Promise<PasskeySecret> {
  const credential = await ask(options, (cancelling) =>
    navigator.credentials.get({
      ...cancelling,
      publicKey: {
        ...(options.domain !== undefined && { rpId: options.domain }),
        challenge: randomBytes(),
        allowCredentials: id ? [{ type: "public-key", id }] : [],
        // A security key has one PRF with verification and another without.
        userVerification: "required",
        extensions: prfRequest(),
      },
    }),
  );
  return secretOf(credential);
}

async function ask(
  { signal }: PasskeyOptions,
  prompt: (cancelling: { signal?: AbortSignal }) => Promise<Credential | null>,
): Promise<PublicKeyCredential> {
  throwIfAborted(signal);
  if (typeof PublicKeyCredential === "undefined") {
    const message = "passkeys need a page, not a worker, in a browser on HTTPS or localhost";
    throw new VeilError("UNSUPPORTED", message);
  }
  try {
    const credential = await prompt(signal ? { signal } : {});
    if (credential) return credential as PublicKeyCredential;
    throw notGiven();
  } catch (error) {
    throwIfAborted(signal);
    const { name } = Object(error) as Error;
    if (name === "NotAllowedError") throw notGiven(error);
    if (name === "SecurityError")
      throw badOption("domain", "must be this page's or a parent of it, and not an IP address");
    throw asVeilError(error, "UNSUPPORTED", "the browser could not use a passkey");
  }
}

/** Browsers do not tell these cases apart, so that a page cannot find out who has a passkey. */
function notGiven(cause?: unknown): VeilError {
  const message = "no passkey was given: the prompt was closed or timed out, or none would do";
  return new VeilError("ABORTED", message, { cause });
}

function secretOf(credential: PublicKeyCredential): PasskeySecret {
  const result = credential.getClientExtensionResults().prf?.results?.first;
  if (!result) {
    throw new VeilError(
      "UNSUPPORTED",
      "this passkey or browser lacks WebAuthn's PRF extension, so it cannot give a key: " +
        "use another authenticator, or a passphrase",
    );
  }
  const bytes = ArrayBuffer.isView(result)
    ? new Uint8Array(result.buffer, result.byteOffset, result.byteLength)
    : new Uint8Array(result);
  return { key: hex(bytes), passkey: true };
}

function prfRequest(): AuthenticationExtensionsClientInputs {
  return { prf: { eval: { first: encodeText(PRF_INPUT) as Uint8Array<ArrayBuffer> } } };
}

function randomBytes(): Uint8Array<ArrayBuffer> {
  return crypto.getRandomValues(new Uint8Array(32));
}
