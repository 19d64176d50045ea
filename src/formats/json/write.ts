import type { ResultColumn } from '../../sql/results.ts';
import { toJson } from '../../values/json-form.ts';
import { type Encoder, NOTHING, namesOf, type Row } from '../encoder.ts';

/** Each row is an object on a line of its own, with values as `to_json` writes them. */
export function jsonEncoder(columns: readonly ResultColumn[], isArray: boolean): Encoder {
  const keys = namesOf(columns).map((name) => JSON.stringify(name));
  const objectOf = (row: Row): string => {
    const members = columns.map(({ type }, at) => `${keys[at]}:${toJson(row[at], type)}`);
    // A `json` value keeps its spacing, in which alone a line break can be.
    return `{${members.join(',')}}`.replace(/[\r\n]/g, ' ');
  };
  let separator = '\n';
  return {
    begin: () => (isArray ? Buffer.from('[') : NOTHING),
    write(rows) {
      let text = '';
      for (const row of rows) {
        text += isArray ? separator + objectOf(row) : `${objectOf(row)}\n`;
        separator = ',\n';
      }
      return Buffer.from(text);
    },
    end: () => (isArray ? Buffer.from('\n]\n') : NOTHING),
  };
}
