/** How any number of buckets is drawn as a small grid of squares. */
export interface BucketGrid {
  squares: number;
  columns: number;
  rows: number;
  /** Consecutive buckets that share a square. */
  bucketsPerSquare: number;
}

const MAX_SQUARES = 480;
const MIN_COLUMNS = 16;
/** Width over height. */
const ASPECT = 3.3;

export function gridFor(buckets: number): BucketGrid {
  const bucketsPerSquare = Math.ceil(buckets / MAX_SQUARES);
  const squares = Math.ceil(buckets / bucketsPerSquare);
  const columns = Math.max(MIN_COLUMNS, Math.ceil(Math.sqrt(squares * ASPECT)));
  return { squares, columns, rows: Math.ceil(squares / columns), bucketsPerSquare };
}

export function squaresOf(grid: BucketGrid, buckets: number[]): Set<number> {
  return new Set(buckets.map((bucket) => Math.floor(bucket / grid.bucketsPerSquare)));
}
