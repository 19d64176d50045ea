import { arrayLength, unpackArray } from '../../values/composite.ts';
import { versionsBetween } from '../../values/difftext.ts';
import type { Exact } from '../../values/exact.ts';
import { jsonAsText } from '../../values/json-form.ts';
import { elementsOf, membersOf } from '../../values/json-parts.ts';
import type { Scalar } from '../../values/text-form.ts';
import {
  BIGINT,
  BOOLEAN,
  DIFFTEXT,
  INTEGER,
  JSON_TEXT,
  JSONB,
  type SqlType,
  TEXT,
  TEXT_ARRAY,
} from '../../values/types.ts';
import { partsOfText } from './arrays.ts';
import { expectKind } from './json.ts';
import { allMatches, splitByPattern } from './regexp.ts';
import { SERIES } from './series.ts';
import { elementDetails, elementType, type TableSignature, withOptional } from './signature.ts';

function* rowsOf(values: Iterable<Scalar>): Iterable<[Scalar]> {
  for (const value of values) yield [value];
}

function* subscripts(array: string, dimension: number, isReversed = 0): Iterable<[number]> {
  const length = dimension === 1 ? arrayLength(array) : 0;
  for (let at = 0; at < length; at++) yield [isReversed ? length - at : at + 1];
}

function jsonFunctions(prefix: string, type: SqlType): Record<string, TableSignature[]> {
  const elements = (result: SqlType, convert: (json: string) => Scalar): TableSignature => ({
    parameters: [type],
    result,
    columns: [{ name: 'value', type: result }],
    run: (json: string) => rowsOf(elementsOf(expectKind(json, 'array')).map(convert)),
  });
  const each = (result: SqlType, convert: (json: string) => Scalar): TableSignature => ({
    parameters: [type],
    result,
    columns: [
      { name: 'key', type: TEXT },
      { name: 'value', type: result },
    ],
    run: (json: string) => membersOf(expectKind(json, 'object')).map(([key, value]) => [key, convert(value)]),
  });
  const asText = (json: string): Scalar => jsonAsText(json, type === JSON_TEXT);
  const keys = (json: string): Scalar[][] => membersOf(expectKind(json, 'object')).map(([key]) => [key]);
  return {
    [`${prefix}_array_elements`]: [elements(type, String)],
    [`${prefix}_array_elements_text`]: [elements(TEXT, asText)],
    [`${prefix}_each`]: [each(type, String)],
    [`${prefix}_each_text`]: [each(TEXT, asText)],
    [`${prefix}_object_keys`]: [{ parameters: [type], result: TEXT, run: keys }],
  };
}

const byPattern = { parameters: [TEXT, TEXT], isMetered: true } as const;

/** The functions that return rows. To add one, add an entry. */
export const TABLE_FUNCTIONS: ReadonlyMap<string, readonly TableSignature[]> = new Map(
  Object.entries<readonly TableSignature[]>({
    expand: [
      {
        parameters: [DIFFTEXT, BIGINT, BIGINT],
        result: TEXT,
        run: (datum: string, first: Exact, last: Exact) => rowsOf(versionsBetween(datum, Number(first), Number(last))),
      },
    ],
    generate_series: SERIES,
    generate_subscripts: [
      { parameters: ['array', INTEGER], result: INTEGER, run: subscripts },
      { parameters: ['array', INTEGER, BOOLEAN], result: INTEGER, run: subscripts },
    ],
    ...jsonFunctions('json', JSON_TEXT),
    ...jsonFunctions('jsonb', JSONB),
    regexp_matches: withOptional<TableSignature>({ ...byPattern, result: TEXT_ARRAY, run: allMatches }, [TEXT]),
    regexp_split_to_table: withOptional<TableSignature>(
      {
        ...byPattern,
        result: TEXT,
        run: (...args: Parameters<typeof splitByPattern>) => rowsOf(splitByPattern(...args)),
      },
      [TEXT],
    ),
    string_to_table: withOptional<TableSignature>(
      {
        parameters: [TEXT, TEXT],
        result: TEXT,
        lenient: true,
        run: (...args: Parameters<typeof partsOfText>) => rowsOf(partsOfText(...args)),
      },
      [TEXT],
    ),
    unnest: [
      {
        parameters: ['array'],
        result: elementType,
        details: elementDetails,
        run: (array: string, type: SqlType) => rowsOf(unpackArray(array, type)),
      },
    ],
  }),
);
