import {
  type Access,
  addContact,
  type Book,
  type Contact,
  deleteContact,
  type Details,
  editContact,
  followChanges,
  openBook,
  searchContacts,
} from "./contacts.js";

const find = <T extends HTMLElement>(selector: string, within: ParentNode = document) =>
  within.querySelector(selector) as T;

const editor = find<HTMLFormElement>("#editor");
const list = find("#list");

let book: Book;
let editing: Contact | undefined;
/** The search on show. An answer to an earlier one is dropped. */
let shown: { text: string; next?: string } = { text: "" };

function showProblem(error: unknown): void {
  find("#problem").textContent = error instanceof Error ? error.message : String(error);
}

/** Runs what a control asked for, with the control out of use meanwhile. */
async function act(control: HTMLElement, action: () => Promise<void>): Promise<void> {
  showProblem("");
  control.inert = true;
  await action().catch(showProblem);
  control.inert = false;
}

function onSubmit<Fields>(
  form: HTMLFormElement,
  action: (fields: Fields, button: string) => Promise<void>,
): void {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(form)) as Fields;
    const button = event.submitter?.getAttribute("value") ?? "";
    void act(form, () => action(fields, button));
  });
}

function startEditing(contact: Contact): void {
  editing = contact;
  find("h2", editor).textContent = `Edit ${contact.name}`;
  for (const field of ["name", "email", "phone"] as const)
    find<HTMLInputElement>(`[name=${field}]`, editor).value = contact[field];
  find("input", editor).focus();
}

function itemOf(contact: Contact): HTMLElement {
  const item = find("li", document.importNode(find<HTMLTemplateElement>("#contact").content, true));
  find("strong", item).textContent = contact.name;
  find("small", item).textContent = [contact.email, contact.phone].filter(Boolean).join(" · ");
  find("[name=edit]", item).addEventListener("click", () => startEditing(contact));
  find("[name=delete]", item).addEventListener("click", () => {
    if (confirm(`Delete ${contact.name}?`)) void act(item, () => deleteContact(book, contact));
  });
  return item;
}

/** With `after`, adds the next page to the list. */
async function showContacts(text: string, after?: string): Promise<void> {
  const search: typeof shown = { text };
  shown = search;
  const { rows, next } = await searchContacts(book, text, after);
  if (shown !== search) return;
  search.next = next;
  if (after === undefined) list.replaceChildren();
  for (const contact of rows) list.append(itemOf(contact));
  find("#more").hidden = next === undefined;
  find("#none").hidden = next !== undefined || list.childElementCount > 0;
}

function showChanges(): void {
  find("#status").textContent =
    book.unsent === 0
      ? "All changes are saved."
      : `Unsent changes on this device: ${book.unsent}. Each will replace the whole contact.`;
  showContacts(shown.text).catch(showProblem);
}

onSubmit<Access>(find("#unlock"), async (access, button) => {
  book = await openBook(access, button === "create");
  find("#unlock").remove();
  find("#book").hidden = false;
  followChanges(book, showChanges, showProblem);
  showChanges();
});

onSubmit<{ text: string }>(find("#search"), ({ text }) => showContacts(text.trim()));

onSubmit<Details>(editor, async (details) => {
  await (editing ? editContact(book, editing, details) : addContact(book, details));
  editor.reset();
});

editor.addEventListener("reset", () => {
  editing = undefined;
  find("h2", editor).textContent = "New contact";
});

find("#more").addEventListener("click", () => {
  void act(find("#more"), () => showContacts(shown.text, shown.next));
});
