// A Cloudflare Worker whose requests share one handle. Each is a call: `[method, ...arguments]`.
import { Veil, s3Store } from "veil-wasm";

let opening;

/** An edit may itself write. */
async function addOne([count = 0]) {
  if (count === 3) await (await opening).set("seen", [true]);
  return [count + 1];
}

export default {
  async fetch(request, { s3, key }) {
    const [method, ...args] = await request.json();
    try {
      if (method === "create") {
        await Veil.create(s3Store(s3), [], { key, onProgress() {} });
        return Response.json(null);
      }
      if (method === "preview") return Response.json(await Veil.preview(new Uint8Array(args[0])));
      opening ??= Veil.open(s3Store(s3), { key });
      const db = await opening;
      // A signal belongs to its request, and keeps a write from sharing a commit.
      const options = { signal: request.headers.has("x-signal") ? new AbortController().signal : undefined };
      if (method === "update") args.push(addOne);
      return Response.json((await db[method](...args, options)) ?? null);
    } catch (error) {
      return Response.json({ code: error.code, message: error.message }, { status: 500 });
    }
  },
};
