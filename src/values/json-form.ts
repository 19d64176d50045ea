/** Datums of any type as JSON. */

import { packArray, unpackArray, unpackRecord } from './composite.ts';
import { canonicalJson, jsonbArray, jsonbObject, jsonbToText } from './json.ts';
import { elementsOf, jsonKind, unquote } from './json-parts.ts';
import { fromText, type Scalar, toText } from './text-form.ts';
import { type ArrayType, isJson, isNumber, type SqlType } from './types.ts';

/** The text that PostgreSQL's `to_json` writes. */
export function toJson(value: Scalar, type: SqlType): string {
  if (value === null) return 'null';
  switch (type.kind) {
    case 'array':
      return `[${unpackArray(value as string, type.element).map((element) => toJson(element, type.element))}]`;
    case 'record': {
      const values = unpackRecord(value as string, type);
      return `{${type.fields.map((field, at) => `${JSON.stringify(field.name)}:${toJson(values[at], field.type)}`)}}`;
    }
    case 'timestamp':
      return `"${toText(value, type).replace(' ', 'T')}${type.zoned ? ':00' : ''}"`;
    case 'boolean':
    case 'difftext':
    case 'json':
    case 'jsonText':
      return toText(value, type);
    default: {
      const isBare = isNumber(type) && (typeof value === 'bigint' || Number.isFinite(value));
      return isBare ? toText(value, type) : JSON.stringify(toText(value, type));
    }
  }
}

export function toJsonb(value: Scalar, type: SqlType): string {
  if (value === null) return 'null';
  switch (type.kind) {
    case 'json':
      return value as string;
    case 'array':
      return jsonbArray(unpackArray(value as string, type.element).map((element) => toJsonb(element, type.element)));
    case 'record': {
      const values = unpackRecord(value as string, type);
      return jsonbObject(type.fields.map((field, at) => [field.name, toJsonb(values[at], field.type)]));
    }
    default:
      return type.kind === 'jsonText' || isNumber(type) ? canonicalJson(toJson(value, type)) : toJson(value, type);
  }
}

/** What `->>` gives for a part of a `jsonb`, or of a `json` if `isVerbatim`. */
export function jsonAsText(json: string, isVerbatim: boolean): string | null {
  const kind = jsonKind(json);
  if (kind === 'null') return null;
  if (kind === 'string') return unquote(json);
  return isVerbatim ? json.trim() : jsonbToText(json);
}

/** Each element is read as its text would be. */
export function arrayFromJson(json: string, { element }: ArrayType): string {
  const datumOf = (item: string): Scalar => {
    const text = isJson(element) && item !== 'null' ? item : jsonAsText(item, true);
    return text === null ? null : fromText(text, element);
  };
  return packArray(elementsOf(json).map(datumOf), element);
}
