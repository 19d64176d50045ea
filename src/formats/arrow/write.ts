import * as arrow from '@uwdata/flechette';
import type { ResultColumn } from '../../sql/results.ts';
import { datumToBytes } from '../../values/binary.ts';
import { MICROS_PER_DAY } from '../../values/calendar.ts';
import type { Exact } from '../../values/exact.ts';
import { toJson } from '../../values/json-form.ts';
import { toText } from '../../values/text-form.ts';
import type { SqlType } from '../../values/types.ts';
import { boundedDecimal, type Encoder, NOTHING, namesOf, RowGroup, type Value } from '../encoder.ts';
import { type Block, END_OF_STREAM, fileTrailer, headerBounds, MAGIC, PREFIX_BYTES } from './framing.ts';
import { EXTENSION_KEY } from './types.ts';

interface Mapping {
  readonly type: arrow.DataType;
  readonly extension?: string;
  encode(value: Value): unknown;
}

function mappingOf(name: string, type: SqlType): Mapping {
  const int64 = (value: Value): bigint => BigInt(value as Exact);
  const bytes = (value: Value): Uint8Array => datumToBytes(value as string);
  switch (type.kind) {
    case 'boolean':
      return { type: arrow.bool(), encode: Boolean };
    case 'smallint':
      return { type: arrow.int16(), encode: Number };
    case 'integer':
      return { type: arrow.int32(), encode: Number };
    case 'bigint':
      return { type: arrow.int64(), encode: int64 };
    case 'real':
      return { type: arrow.float32(), encode: Number };
    case 'double':
      return { type: arrow.float64(), encode: Number };
    case 'decimal': {
      const { precision, encode } = boundedDecimal(name, type);
      return { type: arrow.decimal128(precision, type.scale), encode };
    }
    case 'date':
      return { type: arrow.dateDay(), encode: (days) => (days as number) * (MICROS_PER_DAY / 1000) };
    case 'time':
      return { type: arrow.timeMicrosecond(), encode: int64 };
    case 'timestamp':
      return { type: arrow.timestamp(arrow.TimeUnit.MICROSECOND, type.zoned ? 'UTC' : null), encode: int64 };
    case 'uuid':
      return { type: arrow.fixedSizeBinary(16), extension: 'arrow.uuid', encode: bytes };
    case 'bytes':
      return { type: arrow.binary(), encode: bytes };
    case 'text':
    case 'difftext':
    case 'interval':
      return { type: arrow.utf8(), encode: (value) => toText(value, type) };
    case 'json':
    case 'jsonText':
    case 'array':
    case 'record':
      return { type: arrow.utf8(), extension: 'arrow.json', encode: (value) => toJson(value, type) };
  }
}

function fieldOf(name: string, { type, extension }: Mapping): arrow.Field {
  if (extension === undefined) return arrow.field(name, type);
  const metadata = new Map([[EXTENSION_KEY, extension]]).set('ARROW:extension:metadata', '');
  return arrow.field(name, type, true, metadata);
}

export function arrowEncoder(columns: readonly ResultColumn[], isFile: boolean): Encoder {
  const mappings = columns.map(({ name, type }) => mappingOf(name, type));
  const fields = namesOf(columns).map((name, at) => fieldOf(name, mappings[at]));
  /** The schema's message, and those of the columns' batches. */
  const messagesOf = (children: arrow.Column<unknown>[]): [schema: Buffer, records: Buffer] => {
    const bytes = arrow.tableToIPC(new arrow.Table({ fields }, children), { format: 'stream' }) as Uint8Array;
    const stream = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length - END_OF_STREAM.length);
    const [, schemaEnd] = headerBounds(stream);
    return [stream.subarray(0, schemaEnd), stream.subarray(schemaEnd)];
  };
  const [schema] = messagesOf(mappings.map(({ type }) => new arrow.Column([], type)));
  const head = isFile ? Buffer.concat([Buffer.concat([MAGIC], PREFIX_BYTES), schema]) : schema;
  const group = new RowGroup(mappings);
  const blocks: Block[] = [];
  let offset = head.length;
  const writeGroup = (): Uint8Array => {
    if (group.rowCount === 0) return NOTHING;
    const [, record] = messagesOf(group.take().map((values, at) => arrow.columnFromArray(values, mappings[at].type)));
    const [, headerBytes] = headerBounds(record);
    blocks.push({ offset, headerBytes, bodyBytes: record.length - headerBytes });
    offset += record.length;
    return record;
  };
  return {
    begin: () => head,
    write(rows) {
      group.add(rows);
      return group.isFull ? writeGroup() : NOTHING;
    },
    end: () => Buffer.concat([writeGroup(), END_OF_STREAM, isFile ? fileTrailer(schema, blocks) : NOTHING]),
  };
}
