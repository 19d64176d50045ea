/**
 * The messages of a database's stream. Each has JSON in the header `Strobedb`, and is of one of two kinds.
 *
 * A *fence* is published whatever came before it, by a database that is about to become the primary. It has only that
 * one's `term`, a random name for its time as primary.
 *
 * A *notice* is published only if the stream's last sequence is what its primary expects, so a fence stops the primary
 * before it. The payload is whole entries (see `durability/changes/entries.ts`) by one author, or a part of one entry.
 *
 * Invariant: each notice's `from` is the `to` of the notice before. So the stream is one history, and its last notice
 * says how far that has come.
 */

import { headers, type MsgHdrs } from '@nats-io/transport-node';
import type { Stamp } from '../../durability/changes/lineage.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';

const HEADER = 'Strobedb';
const FORMAT_VERSION = 1;

/** Where a checkpoint is in the object store. */
export interface CheckpointPlace {
  readonly stamp: Stamp;
  readonly folder: string;
  /** For each file, the number of objects that it is cut into. */
  readonly files: Readonly<Record<string, number>>;
}

export interface Fence {
  readonly term: string;
}

export interface Notice extends Fence {
  /** The last whole commit before this message, and after it. */
  readonly from: Stamp;
  readonly to: Stamp;
  /** How many earlier messages have parts of the same entry. One that is left unfinished begins again with 0. */
  readonly part: number;
  /** It has no entries for the commits in between: the way from `from` to `to` is the checkpoint. */
  readonly isJump: boolean;
  /** The newest, which is never beyond `to`. */
  readonly checkpoint: CheckpointPlace;
  /** How much has been published since that was taken. */
  readonly bytesSince: number;
  readonly timeMs: number;
}

export function isNotice(message: Fence | Notice): message is Notice {
  return 'to' in message;
}

export function headersOf(message: Fence | Notice): MsgHdrs {
  const all = headers();
  all.set(HEADER, JSON.stringify({ version: FORMAT_VERSION, ...message }));
  return all;
}

function parse(text: string | undefined): (Fence & { readonly version: number }) | undefined {
  try {
    return JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
}

export function messageOf(all: MsgHdrs | undefined, stream: string): Fence | Notice {
  const message = parse(all?.get(HEADER));
  if (typeof message?.term !== 'string')
    throw new StrobeError(SqlState.protocolViolation, `The stream "${stream}" has a message that is not strobedb's.`);
  if (message.version <= FORMAT_VERSION) return message;
  const text = `The stream "${stream}" has format version ${message.version}, and this strobedb reads up to ${FORMAT_VERSION}.`;
  throw new StrobeError(SqlState.featureNotSupported, text, { hint: 'Upgrade strobedb.' });
}
