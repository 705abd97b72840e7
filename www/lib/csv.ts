const PLAIN_NUMBER = /^[+-]?(\d+([.,]\d*)?|\.\d+)(e[+-]?\d+)?$/i;

// A spreadsheet set to another separator ignores our quotes, and starts a cell after any `;`, tab or
// line break. Some also take the full-width signs, and trim spaces and quotes first.
const FORMULA_START = /(^|[;\t\r\n])(?=(?:[^\S\t\r\n]|")*[=+\-@＝＋－＠])/g;

function defused(cell: string): string {
  return PLAIN_NUMBER.test(cell) ? cell : cell.replace(FORMULA_START, "$1'");
}

/** One line of CSV, with an apostrophe before whatever a spreadsheet could run as a formula. */
export function csvLine(cells: string[]): string {
  return `${cells.map((cell) => `"${defused(cell).replaceAll('"', '""')}"`).join(",")}\r\n`;
}

/** Makes Excel read the file as UTF-8. */
export const BYTE_ORDER_MARK = "\uFEFF";
