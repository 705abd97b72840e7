const numbered = (prefix: string, numbers: number[]) => numbers.map((number) => prefix + number);

/** All that the package reads beside UTF-8 and UTF-16. */
export const LEGACY_ENCODINGS = [
  ...numbered("Windows-", [1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874]),
  ...numbered("ISO-8859-", [2, 3, 4, 5, 6, 7, 8, 10, 13, 14, 15, 16]),
  "Macintosh",
  "X-Mac-Cyrillic",
  "KOI8-R",
  "KOI8-U",
  "IBM866",
  "Shift_JIS",
  "EUC-JP",
  "ISO-2022-JP",
  "GBK",
  "GB18030",
  "Big5",
  "EUC-KR",
];
