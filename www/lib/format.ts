/** The page's names for options that the package's messages mention. */
const LABELS: Record<string, string> = {
  skipLines: "Skip lines",
  ragged: "Accept ragged rows",
  maxLookupBytes: "Search size limit",
};
const UNITS = ["bytes", "kB", "MB", "GB", "TB"];

export function formatNumber(number: number): string {
  return number.toLocaleString("en");
}

export function formatBytes(bytes: number, digits = 3): string {
  if (bytes < 1000) return counted(bytes, "byte");
  let unit = 0;
  let size = bytes;
  for (; size >= 999.5 && unit < UNITS.length - 1; unit++) size /= 1000;
  return `${Number(size.toPrecision(digits))} ${UNITS[unit]}`;
}

/** "1 row", "1,200 rows". */
export function counted(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** The package's messages start in lower case, have no full stop, and name each option's flag too. */
export function sentence(message: string): string {
  const opened = message
    .replace(/ \(--[a-z-]+\)/g, "")
    .replace(/ If [^.]*acceptRollback.*/, "")
    .replace(/\b(skipLines|ragged|maxLookupBytes)\b/g, (option) => `“${LABELS[option]}”`)
    .replace(/^[a-z]+(?=[:,]? )/, (word) => word.charAt(0).toUpperCase() + word.slice(1));
  return /[.!?]$/.test(opened) ? opened : `${opened}.`;
}
