import { Stream, type Writable } from 'node:stream';
import type { DraftCopier } from '../analytics/draft-queries.ts';
import type { QueryOptions } from '../analytics/router.ts';
import { copyFile } from '../formats/copy/files.ts';
import type { Site } from '../formats/copy/site.ts';
import { copyFromStream, copyToStream, filesForbidden } from '../formats/copy/streams.ts';
import { exportToBytes, exportToFile, exportToStream, type RunQuery } from '../formats/export.ts';
import { type ExportOptions, exportSettingsOf } from '../formats/export-options.ts';
import { pathOf } from '../formats/file-names.ts';
import { checkRules, type Rule, SIGNAL } from '../formats/option-rules.ts';
import { draftTarget, storedTarget } from '../formats/target.ts';
import { writingTo } from '../formats/user-streams.ts';
import type { Copy } from '../sql/bind/copy.ts';
import type { LastingCut } from '../transaction/snapshots.ts';
import type { QueryResult } from '../transaction/transaction.ts';
import { invalidArgument } from '../values/errors.ts';
import type { Engine } from './engine.ts';

export interface CopyStreams {
  /** For `FROM STDIN`. */
  readonly input?: AsyncIterable<Uint8Array | string> | undefined;
  /** For `TO STDOUT`. It is left open. */
  readonly output?: Writable | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** An HTTP response is typed as a Writable, but is not an instance of one. */
function isWritable(value: unknown): value is Writable {
  return value instanceof Stream && 'write' in value;
}

const STREAM_RULES: Record<keyof CopyStreams, Rule> = {
  input: { expected: 'an async iterable', accepts: (value) => Symbol.asyncIterator in Object(value) },
  output: { expected: 'a writable stream', accepts: isWritable },
  signal: SIGNAL,
};

function checkIsSelect({ local }: Engine, sql: string): void {
  if (local.statements.single(sql).kind !== 'select') throw invalidArgument('Only a SELECT can be exported.');
}

/** For a COPY in an interactive transaction. */
export function draftCopier(engine: Engine): DraftCopier {
  return (draft, copy, options, invoke) => {
    const site: Site = {
      run(sql, params, runOptions) {
        checkIsSelect(engine, sql);
        return engine.draftQueries.stream(draft, sql, params as unknown[], runOptions, invoke);
      },
      targetOf: (table) => draftTarget(engine.executor, draft, table),
    };
    return copyFile(site, copy, options);
  };
}

/** Exports and COPY, for a database or for one of its snapshots. */
export class Transfers {
  readonly #engine: Engine;
  readonly #cutOf: () => LastingCut | undefined;

  constructor(engine: Engine, cutOf: () => LastingCut | undefined) {
    this.#engine = engine;
    this.#cutOf = cutOf;
  }

  readonly #run: RunQuery = (sql, params, options) => {
    checkIsSelect(this.#engine, sql);
    return this.#engine.router.stream(sql, params, options, this.#cutOf);
  };

  async export(sql: string, to: unknown, options: ExportOptions): Promise<{ rowCount: number }> {
    if (isWritable(to)) {
      return { rowCount: await exportToStream(this.#run, sql, to, exportSettingsOf('', options)) };
    }
    const path = pathOf(to, 'exportFile');
    return { rowCount: await exportToFile(this.#run, sql, path, exportSettingsOf(path, options)) };
  }

  arrow(sql: string, options: ExportOptions): Promise<Uint8Array> {
    return exportToBytes(this.#run, sql, exportSettingsOf('', { ...options, format: 'arrows' }));
  }

  readonly copyFile = (copy: Copy, options: QueryOptions): Promise<QueryResult<unknown>> =>
    copyFile({ run: this.#run, targetOf: (table) => storedTarget(this.#engine.procedures, table) }, copy, options);

  async copyStreams(sql: string, streams: CopyStreams): Promise<{ rowCount: number }> {
    checkRules(streams, STREAM_RULES, 'copy');
    const { input, output, signal } = streams;
    const { local, procedures } = this.#engine;
    const { copy } = local.statements.single(sql);
    if (copy === undefined) throw invalidArgument('copy() takes a COPY statement.');
    if (copy.file !== undefined) throw filesForbidden();
    if (copy.direction === 'from') {
      if (input === undefined) throw invalidArgument('COPY FROM STDIN needs the option "input".');
      return { rowCount: await copyFromStream(storedTarget(procedures, copy.table), copy, () => input, signal) };
    }
    if (output === undefined) throw invalidArgument('COPY TO STDOUT needs the option "output".');
    const rowCount = await writingTo(output, (write) =>
      copyToStream(this.#run, copy, ({ chunks }) => write(chunks), signal),
    );
    return { rowCount };
  }
}
