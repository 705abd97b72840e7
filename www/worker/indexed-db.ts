/** Where the objects of the databases that are kept in this browser lie. */
const NAME = "veil-page-databases";
const OBJECTS = "objects";

export function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.addEventListener("success", () => resolve(request.result));
    request.addEventListener("error", () => reject(request.error));
  });
}

let opening: Promise<IDBDatabase> | undefined;

async function open(): Promise<IDBDatabase> {
  const request = indexedDB.open(NAME, 1);
  request.addEventListener("upgradeneeded", () => request.result.createObjectStore(OBJECTS));
  const db = await resultOf(request);
  db.addEventListener("close", () => (opening = undefined));
  return db;
}

/** Resolves once the transaction is on disk. `work` may wait for its own requests, and nothing else. */
export async function transact<T>(
  mode: IDBTransactionMode,
  work: (store: IDBObjectStore) => T | Promise<T>,
): Promise<T> {
  opening ??= open();
  const transaction = (await opening).transaction(OBJECTS, mode, { durability: "strict" });
  const completion = new Promise((resolve, reject) => {
    transaction.addEventListener("complete", resolve);
    transaction.addEventListener("abort", () => reject(transaction.error));
  });
  const [result] = await Promise.all([work(transaction.objectStore(OBJECTS)), completion]);
  return result;
}
