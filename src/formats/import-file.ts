import { basename } from 'node:path';
import { Readable } from 'node:stream';
import { invalidTable } from '../storage/schema.ts';
import { type Procedures, tableNameOf } from '../transaction/transaction.ts';
import { SqlState } from '../values/errors.ts';
import { Loader } from './csv/load.ts';
import { formatOfContents, gunzip, isGzipped, isWestern } from './decoding.ts';
import { FileError, inFile } from './file-error.ts';
import { pathOf } from './file-names.ts';
import { type ImportOptions, type ImportSettings, importSettingsOf } from './import-options.ts';
import { openJson } from './json/read.ts';
import { Progress } from './progress.ts';
import { FileSource, type Source } from './source.ts';
import { type Target, targetOf } from './target.ts';
import { loadTyped } from './typed-load.ts';
import { ownedChunks } from './user-streams.ts';

/** The libraries take a while to load, and most programs never need them. */
const BINARY_READERS = {
  parquet: async () => (await import('./parquet/read.ts')).openParquet,
  arrow: async () => (await import('./arrow/read.ts')).openArrow,
};

/** Loads delimited text, all of its rows or none, and gives their number. With a layout, it is read once. */
export async function importSource(
  { executor, name, declared }: Target,
  source: Source,
  settings: ImportSettings,
  progress = new Progress(executor, settings, source.totalBytes),
): Promise<number> {
  const loader = new Loader(executor, source, settings, progress);
  try {
    return await (declared === undefined ? loader.loadNew(name) : loader.loadInto(declared));
  } finally {
    loader.free();
  }
}

/** Loads a file of any format. */
export async function importStored(target: Target, source: FileSource, settings: ImportSettings): Promise<number> {
  const format = settings.format ?? (await formatOfContents(source, settings.delimiter === undefined));
  const progress = new Progress(target.executor, settings, source.totalBytes);
  if (format === 'parquet' || format === 'arrow' || format === 'arrows') {
    const open = await BINARY_READERS[format === 'parquet' ? format : 'arrow']();
    // These formats are not read from front to back.
    const plain = (await isGzipped(source)) ? await FileSource.spool(gunzip(source.chunks())) : source;
    try {
      const file = await open(plain, source.totalBytes);
      return await loadTyped(target, file, settings.columns, progress);
    } finally {
      if (plain !== source) await plain.close();
    }
  }

  const load = async (encoding: string | undefined): Promise<number> => {
    if (format === 'csv' || format === 'tsv') {
      return importSource(target, source, { ...settings, encoding }, progress);
    }
    const file = await openJson(source, format, encoding, progress);
    return loadTyped(target, file, settings.columns, progress);
  };
  try {
    return await load(settings.encoding);
  } catch (error) {
    const isMisread = error instanceof FileError && error.code === SqlState.characterNotInRepertoire;
    if (!isMisread || settings.encoding !== undefined || settings.exact || !(await isWestern(source))) throw error;
    settings.notify('The text is not UTF-8, and is read as Windows-1252. The option encoding chooses another.');
    return load('windows-1252');
  }
}

export async function importFrom(target: Target, from: string | Readable, settings: ImportSettings): Promise<number> {
  const source = await (typeof from === 'string' ? FileSource.open(from) : FileSource.spool(ownedChunks(from)));
  try {
    return await importStored(target, source, settings);
  } catch (error) {
    throw error instanceof FileError ? inFile(typeof from === 'string' ? basename(from) : 'The input', error) : error;
  } finally {
    await source.close();
  }
}

export async function importFile(
  procedures: Procedures,
  table: unknown,
  file: unknown,
  options: ImportOptions,
): Promise<{ rowCount: number }> {
  procedures.executor.checkIdle();
  if (tableNameOf(table) === '') throw invalidTable('A table needs a name.');
  const from = file instanceof Readable ? file : pathOf(file, 'importFile');
  const settings = importSettingsOf(typeof from === 'string' ? from : '', options);
  return { rowCount: await importFrom(targetOf(procedures, table), from, settings) };
}
