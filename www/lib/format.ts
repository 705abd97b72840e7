const UNITS = ["bytes", "kB", "MB", "GB", "TB"];

export function formatNumber(number: number): string {
  return number.toLocaleString("en");
}

export function formatBytes(bytes: number, digits = 3): string {
  if (bytes < 1000) return counted(bytes, "byte");
  let unit = 0;
  let size = bytes;
  while (size >= 999.5 && unit < UNITS.length - 1) {
    size /= 1000;
    unit += 1;
  }
  return `${Number(size.toPrecision(digits))} ${UNITS[unit]}`;
}

/** "1 row", "1,200 rows". */
export function counted(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** "31 January 2026", from `2026-01-31`. */
export function formatDate(isoDate: string): string {
  return new Date(isoDate).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });
}

/** By this device's calendar, as `2026-01-31`. */
export function today(): string {
  const now = new Date();
  return new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

export function listed(items: string[], type: "conjunction" | "disjunction" = "conjunction") {
  return new Intl.ListFormat("en-GB", { type }).format(items);
}
