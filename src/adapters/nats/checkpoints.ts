/** Checkpoints in JetStream's object store. Each is the files of a backup of `main`, by way of a temporary directory. */

import { appendFile, mkdtemp, open, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ObjectStore, Objm } from '@nats-io/obj';
import type { Instance } from '../../api/instance.ts';
import { authorOf, newAuthor, type Stamp } from '../../durability/changes/lineage.ts';
import { Directory } from '../../durability/directory.ts';
import type { Disk } from '../../durability/disk.ts';
import { fileName, fileNumbers, MANIFEST } from '../../durability/files.ts';
import { MAIN } from '../../durability/manifest.ts';
import { tableToStore } from '../../durability/task-queue.ts';
import { deferred } from '../../values/deferred.ts';
import type { CheckpointPlace } from './messages.ts';
import { Outage, patiently } from './outage.ts';
import { REQUEST_MS, type Stream } from './stream.ts';

/** The client holds an object in memory while it reads it, and starts it again after a failure. */
const OBJECT_BYTES = 4 << 20;
const TRANSFER_MS = 4 * REQUEST_MS;
const WATCH_MS = 100;

async function inTemporaryDirectory<Result>(use: (path: string) => Promise<Result>): Promise<Result> {
  const path = await mkdtemp(join(tmpdir(), 'strobedb-checkpoint-'));
  try {
    return await use(path);
  } finally {
    await rm(path, { recursive: true, force: true });
  }
}

async function writeMain({ main, sequence, tasks, store }: Instance, path: string): Promise<Stamp> {
  let seq = 0;
  await tasks.backup(
    path,
    sequence,
    (cut) => {
      const { tables, views } = main.executor.catalog;
      seq = sequence.seq;
      const written = [{ id: MAIN, tables: tables.map((table) => tableToStore(cut, table)), views }];
      return { written, kept: [], copies: [], history: undefined };
    },
    undefined,
  );
  await store.flush();
  return [seq, authorOf(sequence.lineage, seq) as string];
}

export class Checkpoints {
  readonly #stream: Stream;
  readonly #checkGoing: () => void;
  #store: ObjectStore | undefined;

  /** `checkGoing` throws a `StrobeError` once the work is no longer wanted. */
  constructor(stream: Stream, checkGoing: () => void) {
    this.#stream = stream;
    this.#checkGoing = checkGoing;
  }

  /** Stores the database as it is when its turn comes. Nobody uses that until a notice names it. */
  upload(instance: Instance): Promise<CheckpointPlace> {
    return inTemporaryDirectory(async (path) => {
      this.#checkGoing();
      const stamp = await writeMain(instance, path);
      const folder = `${stamp[0]}-${newAuthor()}`;
      const files: Record<string, number> = {};
      for (const name of [MANIFEST, ...fileNumbers(await readdir(path), 'data').map((at) => fileName(at, 'data'))])
        files[name] = await this.#uploadFile(join(path, name), `${folder}/${name}`);
      return { stamp, folder, files };
    });
  }

  download({ folder, files }: CheckpointPlace, use: (disk: Disk) => Promise<void>): Promise<void> {
    return inTemporaryDirectory(async (path) => {
      const names = [MANIFEST, ...fileNumbers(Object.keys(files), 'data').map((at) => fileName(at, 'data'))];
      for (const name of names) {
        for (let at = 0; at < files[name]; at++) {
          this.#checkGoing();
          await appendFile(join(path, name), await this.#inTime(this.#get(`${folder}/${name}/${at}`)));
        }
      }
      await use(new Directory(path));
    });
  }

  /** Also those that a primary left unfinished. */
  async removeBefore(seq: number): Promise<void> {
    const store = await this.#open();
    for (const { name } of await this.#inTime(store.list()))
      if (Number.parseInt(name, 10) < seq) await store.delete(name);
  }

  /** A read whose server has died, or whose connection is closed, would wait for a minute or for ever. */
  #inTime<Result>(transfer: Promise<Result>): Promise<Result> {
    const [late, endMs] = [deferred<never>(), performance.now() + TRANSFER_MS];
    const watch = setInterval(() => {
      try {
        this.#checkGoing();
        if (performance.now() > endMs) throw new Error('its object store does not answer');
      } catch (error) {
        late.reject(error);
      }
    }, WATCH_MS);
    return Promise.race([transfer, late.promise]).finally(() => clearInterval(watch));
  }

  async #open(): Promise<ObjectStore> {
    const { client, settings, config } = this.#stream;
    this.#store ??= await new Objm(client).create(settings.name, { replicas: config.num_replicas });
    return this.#store;
  }

  async #get(name: string): Promise<Uint8Array> {
    const object = await (await this.#open()).get(name);
    if (object === null) throw new Error(`its checkpoint ${name} is missing`);
    // The client reports a failure twice, and one that nobody handles would end the process.
    object.error.catch(() => {});
    const pieces: Uint8Array[] = [];
    for await (const piece of object.data) pieces.push(piece);
    return Buffer.concat(pieces);
  }

  /** Returns the number of objects. */
  async #uploadFile(path: string, prefix: string): Promise<number> {
    const file = await open(path);
    try {
      const buffer = Buffer.allocUnsafeSlow(OBJECT_BYTES);
      for (let count = 0; ; count++) {
        const { bytesRead } = await file.read(buffer, 0, OBJECT_BYTES);
        if (bytesRead === 0) return count;
        await patiently(new Outage(this.#stream.settings), async () => {
          this.#checkGoing();
          const options = { max_chunk_size: Math.min(this.#stream.maxPayloadBytes, 1 << 17) };
          await (await this.#open()).putBlob({ name: `${prefix}/${count}`, options }, buffer.subarray(0, bytesRead));
        });
      }
    } finally {
      await file.close();
    }
  }
}
