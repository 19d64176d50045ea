import { ByteWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import type { ResultColumn } from '../../sql/results.ts';
import { datumToBytes } from '../../values/binary.ts';
import type { Exact } from '../../values/exact.ts';
import { toJson } from '../../values/json-form.ts';
import { toText } from '../../values/text-form.ts';
import type { SqlType } from '../../values/types.ts';
import { boundedDecimal, type Encoder, NOTHING, namesOf, RowGroup, type Value } from '../encoder.ts';

type Mapping = Omit<SchemaElement, 'name'> & { encode(value: Value): unknown };

const asItIs = (value: Value): Value => value;
const asBigInt = (value: Value): bigint => BigInt(value as Exact);
const asBytes = (value: Value): Uint8Array => datumToBytes(value as string);

function mappingOf(name: string, type: SqlType): Mapping {
  switch (type.kind) {
    case 'boolean':
      return { type: 'BOOLEAN', encode: Boolean };
    case 'smallint':
      return { type: 'INT32', converted_type: 'INT_16', encode: asItIs };
    case 'integer':
      return { type: 'INT32', encode: asItIs };
    case 'bigint':
      return { type: 'INT64', encode: asBigInt };
    case 'real':
      return { type: 'FLOAT', encode: asItIs };
    case 'double':
      return { type: 'DOUBLE', encode: asItIs };
    case 'decimal': {
      const { precision, encode } = boundedDecimal(name, type);
      const stored: Partial<Mapping> =
        precision <= 18 ? { type: 'INT64' } : { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16 };
      return { ...stored, converted_type: 'DECIMAL', precision, scale: type.scale, encode };
    }
    case 'date':
      return { type: 'INT32', converted_type: 'DATE', encode: asItIs };
    case 'time':
    case 'timestamp': {
      const isAdjustedToUTC = type.kind === 'timestamp' && type.zoned;
      const what = type.kind === 'time' ? 'TIME' : 'TIMESTAMP';
      return { type: 'INT64', logical_type: { type: what, isAdjustedToUTC, unit: 'MICROS' }, encode: asBigInt };
    }
    case 'uuid':
      return { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logical_type: { type: 'UUID' }, encode: asBytes };
    case 'bytes':
      return { type: 'BYTE_ARRAY', encode: asBytes };
    case 'text':
    case 'difftext':
    case 'interval':
      return { type: 'BYTE_ARRAY', converted_type: 'UTF8', encode: (value) => toText(value, type) };
    case 'json':
    case 'jsonText':
    case 'array':
    case 'record':
      // Given the older annotation too, the library would take the text for a value, and quote it.
      return {
        type: 'BYTE_ARRAY',
        logical_type: { type: 'JSON' },
        encode: (value) => Buffer.from(toJson(value, type)),
      };
  }
}

export function parquetEncoder(columns: readonly ResultColumn[]): Encoder {
  const names = namesOf(columns);
  const mappings = columns.map(({ name, type }) => mappingOf(name, type));
  const leaves = mappings.map(
    ({ encode, ...element }, at): SchemaElement => ({ ...element, name: names[at], repetition_type: 'OPTIONAL' }),
  );
  const output = new ByteWriter();
  const writer = new ParquetWriter({
    writer: output,
    schema: [{ name: 'root', num_children: leaves.length }, ...leaves],
  });
  const group = new RowGroup(mappings);
  const writeGroup = (): void => {
    const { rowCount } = group;
    // A range leaves NaN out, and a reader that trusted it would skip the rows that a search for NaN should find.
    const columnData = group.take().map((data, at) => ({ name: names[at], data, statistics: !data.includes(NaN) }));
    if (rowCount > 0) writer.write({ columnData, rowGroupSize: rowCount });
  };
  const drain = (): Uint8Array => {
    const bytes = output.getBytes().slice();
    output.index = 0;
    return bytes;
  };
  return {
    begin: drain,
    write(rows) {
      group.add(rows);
      if (!group.isFull) return NOTHING;
      writeGroup();
      return drain();
    },
    end() {
      writeGroup();
      writer.finish();
      return drain();
    },
  };
}
