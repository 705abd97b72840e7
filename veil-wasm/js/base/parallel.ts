/** Runs `action` on every item, `width` at a time. After a failure it starts no more, and waits for the rest. */
export async function forEach<T>(
  items: T[],
  width: number,
  action: (item: T) => Promise<void>,
): Promise<void> {
  const queue = items.values();
  const errors: unknown[] = [];
  const work = async () => {
    for (const item of queue) {
      await action(item).catch((error: unknown) => errors.push(error));
      if (errors.length) return;
    }
  };
  await Promise.all(Array.from({ length: width }, work));
  if (errors.length) throw errors[0];
}
