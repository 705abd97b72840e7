import type { Found } from "./lookups.js";

interface Worker {
  db: { query(sql: string, parameters: unknown[]): Promise<{ line: string }[]> };
}

declare const createDbWorker: (
  files: unknown[],
  workerUrl: string,
  wasmUrl: string,
) => Promise<Worker>;

let worker: Worker;

/** `peer` is the URL of the `dist` folder of sql.js-httpvfs. */
export async function openSqlite(peer: string, url: string, pageBytes: number): Promise<void> {
  await new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = `${peer}/index.js`;
    script.onload = resolve;
    script.onerror = reject;
    document.head.append(script);
  });
  const file = { from: "inline", config: { serverMode: "full", url, requestChunkSize: pageBytes } };
  worker = await createDbWorker([file], `${peer}/sqlite.worker.js`, `${peer}/sql-wasm.wasm`);
}

export async function querySqlite(sql: string, key: string): Promise<Found> {
  const start = performance.now();
  const rows = await worker.db.query(sql, [Number(key)]);
  return { time: performance.now() - start, lines: rows.map(({ line }) => line) };
}
