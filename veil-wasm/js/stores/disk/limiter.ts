/** Returns a function that runs at most `width` actions at once, first come first served. */
export function limiter(width: number): <T>(action: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let running = 0;
  return async (action) => {
    if (running < width) running++;
    else await new Promise<void>((wake) => waiting.push(wake));
    try {
      return await action();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}
