/** The secret comes from a key file, a variable or a prompt. Other users can see arguments. */
import { readFile } from "node:fs/promises";
import { generatePassphrase, type Secret } from "veil-wasm";
import { askSecretly, canAsk } from "./terminal.js";

async function readKey(path: string): Promise<Secret> {
  const text = await readFile(path, "utf8").catch(({ code }: NodeJS.ErrnoException) => {
    // The name is not repeated, since it may be a key given by mistake.
    throw new Error(`the key file could not be read (${code})`);
  });
  return { key: text.trim() };
}

export async function readSecret(keyFile: string | undefined, isNew: boolean): Promise<Secret> {
  if (keyFile !== undefined) return readKey(keyFile);
  const { VEIL_PASSPHRASE } = process.env;
  if (VEIL_PASSPHRASE) return { passphrase: VEIL_PASSPHRASE };
  if (!canAsk()) throw new Error("no passphrase: set VEIL_PASSPHRASE, or give --key-file");
  return { passphrase: isNew ? await askForNew() : await askSecretly("Passphrase: ") };
}

async function askForNew(): Promise<string> {
  console.error("Choose a passphrase, or just press Enter to be given one.");
  const typed = await askSecretly("New passphrase: ");
  if (typed === "") {
    const generated = generatePassphrase();
    console.error(`Keep this passphrase, since it cannot be recovered:\n\n  ${generated}\n`);
    return generated;
  }
  if (typed !== (await askSecretly("Once more: "))) throw new Error("the passphrases differ");
  return typed;
}
