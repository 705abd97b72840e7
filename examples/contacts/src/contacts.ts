// All that the app asks of Veil.
import { s3Store, Veil, VeilError } from "veil-wasm/worker";

export interface Details {
  name: string;
  email: string;
  phone: string;
}

export interface Contact extends Details {
  id: string;
}

export interface Access {
  url: string;
  accessKeyId: string;
  secretAccessKey: string;
  passphrase: string;
}

export type Book = Veil<Contact>;

export function openBook({ passphrase, ...place }: Access, isNew: boolean): Promise<Book> {
  // Few retries, since a write that fails waits on the device anyway.
  const store = s3Store({ ...place, retries: 1 });
  const options = { passphrase, offline: true };
  if (!isNew) return Veil.open<Contact>(store, options);
  return Veil.createTable<Contact>(store, [], {
    ...options,
    id: "id",
    search: ["name", "email", "phone"],
    sort: { name: "text" },
  });
}

export function searchContacts(book: Book, text: string, after?: string) {
  // An order would drive the search, and on a large table read pages that hold no match.
  return book.search(text ? { text, after } : { orderBy: "name", after });
}

export async function addContact(book: Book, details: Details): Promise<void> {
  await book.upsertRows([{ id: crypto.randomUUID(), ...details }]);
}

/** Writes only the fields that differ from `before`, so that others' edits to the rest stay. */
export async function editContact(book: Book, before: Contact, details: Details): Promise<void> {
  const edited = Object.entries(details).filter(
    ([field, value]) => value !== before[field as keyof Details],
  );
  const fields: Partial<Details> = Object.fromEntries(edited);
  try {
    const saved = await book.updateRow(before.id, fields);
    if (!saved) throw new Error("someone has deleted this contact");
  } catch (error) {
    const isOffline = error instanceof VeilError && error.code === "NETWORK";
    if (!isOffline) throw error;
    // Merging needs the host, but a whole row can wait on the device.
    const latest = (await book.getRow(before.id)) ?? before;
    await book.upsertRows([{ ...latest, ...fields }]);
  }
}

export async function deleteContact(book: Book, { id }: Contact): Promise<void> {
  await book.deleteRow(id);
}

/** Calls `onChange` after any change, here or elsewhere. An outage is no trouble, since the app works on. */
export function followChanges(
  book: Book,
  onChange: () => void,
  onTrouble: (error: VeilError) => void,
): void {
  book.watch(onChange, {
    onError(error) {
      if (error.code !== "NETWORK") onTrouble(error);
    },
  });
}
