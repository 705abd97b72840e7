/** Operations on who can open the database. */
import { type Secret, Veil, VeilError } from "veil-wasm/slim";
import { hasCode } from "../lib/failure.js";
import { isUnnamed, type Person } from "../lib/people.js";
import type { Call } from "./protocol.js";
import { current, openWith, type Summary, summary } from "./session.js";
import { writableDb } from "./writable.js";

export function isWeak(_call: Call, passphrase: string): Promise<boolean> {
  return Veil.isWeak({ passphrase });
}

export async function listPeople(_call: Call): Promise<Person[]> {
  const db = writableDb();
  const ownName = await db.ownName();
  return (await db.members()).map((member) => ({ ...member, own: member.name === ownName }));
}

export async function addPerson(call: Call, name: string, secret: Secret): Promise<Person[]> {
  await writableDb().addMember(name, secret, call);
  return listPeople(call);
}

/** Gives a name to the secret that the database was opened with. */
export async function nameSelf(call: Call, name: string): Promise<void> {
  const { opener } = current();
  if (!("remembered" in opener)) await writableDb().addMember(name, opener, call);
}

export async function removePerson(
  call: Call,
  name: string,
  dropOthers: boolean,
): Promise<Person[]> {
  await writableDb().removeMember(name, { dropOthers, ...call });
  return listPeople(call);
}

function unlessWrongSecret(error: unknown): void {
  if (!hasCode(error, "WRONG_SECRET")) throw error;
}

/** Adds `next` unless it is there, and goes on with it. */
async function switchTo(call: Call, next: Secret): Promise<void> {
  const { place } = current();
  try {
    await openWith(call, place, next);
  } catch (error) {
    unlessWrongSecret(error);
    await writableDb().addSecret(next, call);
    await openWith(call, place, next);
  }
}

async function ownMember(call: Call): Promise<Person | undefined> {
  return (await listPeople(call)).find(({ own }) => own);
}

/** Whose passphrase is being changed, which a second try must still know. */
let leaving: Person | undefined;

/** In format 2 the old passphrase is a member to remove, and everyone else stays. */
async function replaceMember(call: Call, next: Secret): Promise<void> {
  const { place, opener } = current();
  leaving ??= await ownMember(call);
  await switchTo(call, next);
  const arriving = await ownMember(call);
  if (!leaving || !arriving) throw new VeilError("WRONG_SECRET", "your access has been removed");
  if (arriving.name === leaving.name || !isUnnamed(arriving)) {
    leaving = undefined;
    await openWith(call, place, opener);
    throw new VeilError("BAD_INPUT", "that passphrase is in use already: choose another");
  }
  const db = writableDb();
  const { name } = leaving;
  if ((await db.members()).some((member) => member.name === name))
    await db.removeMember(name, call);
  if (!isUnnamed(leaving)) await db.addMember(name, next, call);
  leaving = undefined;
}

/**
 * In format 1, other people's secrets cannot be carried over to a new master key. With
 * `others: "keep"` the master key therefore stays; with `undefined` the user has not been asked, and
 * nothing is dropped. Tells whether the master key is new.
 */
async function replaceSecret(
  call: Call,
  passphrase: string,
  others: "keep" | "remove" | undefined,
): Promise<boolean> {
  const { opener: old } = current();
  if ("remembered" in old) throw new VeilError("BAD_INPUT", "type the present passphrase");
  if (others === undefined && writableDb().stats().secrets > 1) {
    throw new VeilError(
      "CONFLICT",
      "another passphrase or key now opens this database: choose what becomes of it",
    );
  }
  await switchTo(call, { passphrase });
  try {
    const db = writableDb();
    const isSame = old.passphrase?.normalize() === passphrase.normalize();
    if (others === "keep" && !isSame) await db.removeSecret(old, call).catch(unlessWrongSecret);
    const rekeys = others !== "keep" || db.stats().secrets === 1;
    if (rekeys) await db.rekey({ dropOthers: others !== "keep", ...call });
    return rekeys;
  } catch (error) {
    // A second try must still know which secret is the old one.
    current().opener = old;
    throw error;
  }
}

/**
 * One commit adds `passphrase`, and the next drops the old one along with the master key that it
 * unwrapped. As long as the job is unfinished both open the database, and another try finishes it.
 */
export async function changePassphrase(
  call: Call,
  passphrase: string,
  others: "keep" | "remove" | undefined,
): Promise<{ summary: Summary; rekeyed: boolean }> {
  await writableDb().refresh(call);
  if (writableDb().stats().formatVersion === 1) {
    const rekeyed = await replaceSecret(call, passphrase, others);
    return { summary: summary(), rekeyed };
  }
  await replaceMember(call, { passphrase });
  return { summary: summary(), rekeyed: true };
}
