// What a table's row type says of its columns. None of it is checked at run time.
import type { Json } from "./database.js";

type Scalar = null | undefined | boolean | number | bigint | string;

/** `Value` if it is JSON, though written with interfaces, optional members or readonly arrays. */
type JsonShape<Value> = Value extends Json | undefined
  ? Value
  : Value extends readonly (infer Item)[]
    ? readonly JsonShape<Item>[]
    : Value extends (...args: never[]) => unknown
      ? never
      : Value extends object
        ? { [Name in keyof Value]: JsonShape<Value[Name]> }
        : never;

/** What a row type must extend: an object of JSON values. A `Date` or a `Map`, say, would not come back. */
export type RowShape<R> = object & { [Name in keyof R]: JsonShape<R[Name]> };

/** `Depth` grows by one item a level, so that a type that holds itself comes to an end. */
type Paths<Value, Depth extends unknown[]> = Value extends unknown
  ? {
      [Name in keyof Value & (string | number)]: `${Name}${"" | Below<Value[Name], [...Depth, 0]>}`;
    }[keyof Value & (string | number)]
  : never;

/** What may follow the name of a field of this type. */
type Below<Value, Depth extends unknown[]> = Value extends Scalar
  ? never
  : Depth["length"] extends 4
    ? `${"." | "[]"}${string}`
    : Value extends readonly (infer Item)[]
      ? "[]" | `${"" | "[]"}${Below<Item, [...Depth, 0]>}`
      : `.${Paths<Value, Depth>}`;

/** A column of rows of type `R`: a field, a nested one as `a.b`, or an array's elements as `tags[]`. */
export type Column<R> = string extends keyof R
  ? string
  : [R] extends [infer Known]
    ? object extends Required<Known>
      ? string
      : Paths<Known, []>
    : never;

/** A `Value` for some of the columns of `R`. */
export type ByColumn<R, Value> =
  string extends Column<R> ? { [column: string]: Value } : { [Name in Column<R>]?: Value };

/** Some of the fields of a row. */
export type Fields<R> = string extends keyof R ? R : Partial<R>;

/** `R`, where it must not be inferred. TypeScript has `NoInfer` only since 5.4. */
export type Given<R> = [R][R extends unknown ? 0 : never];
