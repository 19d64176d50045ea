import { AS_DATUMS, type DatumOptions, type ResultColumn } from '../sql/results.ts';
import type { QueryResult } from '../transaction/transaction.ts';
import { unpackArray } from '../values/composite.ts';
import { type Decoder, decoderFor } from '../values/js-form.ts';
import type { Scalar } from '../values/text-form.ts';
import type { SqlType } from '../values/types.ts';

type Value = NonNullable<Scalar>;

/** Gives nothing for a type that keeps its usual form. An array's elements are asked about, and not the array. */
export type OwnDecoders = (type: SqlType) => Decoder | undefined;

/** One statement's result with values in a client's own forms. Run it with `options`, and pass the result to `apply`. */
export class Decoding {
  readonly options: DatumOptions = { [AS_DATUMS]: (columns) => (this.#columns = columns) };
  readonly #own: OwnDecoders;
  #columns: readonly ResultColumn[] = [];

  constructor(own: OwnDecoders) {
    this.#own = own;
  }

  /** Decodes the rows in place. */
  apply(result: QueryResult<unknown>): QueryResult<unknown[]> {
    const decoders = this.#columns.map(({ type }) => this.#decoderOf(type));
    for (const row of result.rows as unknown[][]) {
      for (let at = 0; at < decoders.length; at++) if (row[at] !== null) row[at] = decoders[at](row[at] as Value);
    }
    return result as QueryResult<unknown[]>;
  }

  #decoderOf(type: SqlType): Decoder {
    if (type.kind !== 'array') return this.#own(type) ?? decoderFor(type);
    const decode = this.#decoderOf(type.element);
    return (datum) => unpackArray(datum as string, type.element).map((item) => (item === null ? null : decode(item)));
  }
}
