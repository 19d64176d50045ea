/** Opens the database of `strobedb serve`: on its own, as a primary, or as a replica. */

import { streamSettingsOf } from '../adapters/nats/options.ts';
import { type Database, type OpenOptions, open } from '../index.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { UsageError } from './command.ts';

export interface RoleArguments {
  readonly publish?: string | undefined;
  readonly follow?: string | undefined;
  readonly promote?: boolean | undefined;
  readonly stream?: string | undefined;
  readonly acknowledge?: string | undefined;
}

function loadNats(): Promise<typeof import('../adapters/nats/index.ts')> {
  return import('../adapters/nats/index.ts').catch((cause: NodeJS.ErrnoException) => {
    if (cause?.code !== 'ERR_MODULE_NOT_FOUND') throw cause;
    const hint = 'Run: npm install @nats-io/transport-node @nats-io/jetstream @nats-io/obj';
    throw new StrobeError(SqlState.undefinedFile, 'Replication needs the NATS client.', { hint, cause });
  });
}

/** It checks the arguments, and opens nothing yet. */
export async function openerFor(values: RoleArguments): Promise<(options: OpenOptions) => Promise<Database>> {
  const { publish, follow, promote, stream: name, acknowledge } = values;
  const url = publish ?? follow;
  const isPrimary = publish !== undefined || promote === true;
  if (publish !== undefined && follow !== undefined) throw new UsageError('Give --publish or --follow, not both.');
  if (promote && follow === undefined) throw new UsageError('--promote goes with --follow.');
  if (name !== undefined && url === undefined) throw new UsageError('--stream goes with --publish or --follow.');
  if (acknowledge !== undefined && !isPrimary) throw new UsageError('--acknowledge goes with --publish or --promote.');
  if (acknowledge !== undefined && acknowledge !== 'local' && acknowledge !== 'jetstream')
    throw new UsageError('--acknowledge must be local or jetstream.');
  if (url === undefined) return open;

  const { NATS_TOKEN: token, NATS_USER: user, NATS_PASSWORD: pass } = process.env;
  const stream = streamSettingsOf({ servers: url.split(','), name, connection: { token, user, pass } });
  const { openReplica, replicate, Replica } = await loadNats();
  return async (options) => {
    const db = await (follow === undefined ? open(options) : openReplica({ ...options, ...stream }));
    try {
      if (isPrimary)
        await (db instanceof Replica ? db.promote({ acknowledge }) : replicate(db, { ...stream, acknowledge }));
    } catch (error) {
      await db.close();
      throw error;
    }
    return db;
  };
}
