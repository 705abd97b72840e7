export const csv = (text) => new TextEncoder().encode(`${text}\n`);

export async function allRows(db) {
  const rows = [];
  for await (const row of db.entries()) rows.push(row);
  return rows;
}

/** A store that lists the names of the objects that are read through it. */
export function recorded(inner) {
  const requests = [];
  const get = (name, options) => {
    requests.push(name);
    return inner.get(name, options);
  };
  return { store: { ...inner, get }, requests };
}

/** A store on which `meanwhile` runs once, just before the next layer's stash is uploaded. */
export function overtaken(inner, meanwhile) {
  let pending = meanwhile;
  const put = async (name, ...rest) => {
    const run = name.endsWith("/stash.veil") && pending;
    if (run) {
      pending = undefined;
      await run();
    }
    return inner.put(name, ...rest);
  };
  return { ...inner, put };
}
