import type { Input } from './input.ts';
import type { Manifest } from './manifest.ts';
import {
  CELL,
  COMMIT,
  DELETE,
  DOUBLE,
  INT8,
  INT32,
  NULL,
  ROWS,
  SCHEMA,
  type SchemaDelta,
  STRING,
  TABLE,
} from './records.ts';

const VALUE_BYTES: Readonly<Record<number, number>> = { [NULL]: 0, [INT8]: 1, [INT32]: 4, [DOUBLE]: 8 };

export function skipValues(input: Input, count: number): void {
  for (let left = count; left > 0; left--) input.take(VALUE_BYTES[input.int8()] ?? input.int32() >>> 0);
}

/** What the log has besides the commits of `main`. Each branch's are kept until it is loaded. */
export class OtherCommits {
  readonly notes: unknown[] = [];
  readonly byBranch = new Map<number, Buffer[]>();
  readonly #manifest: Manifest;
  /** By branch and table. Without them the end of a row could not be found. */
  readonly #columnCounts = new Map<number, Map<number, number>>();

  constructor(manifest: Manifest) {
    this.#manifest = manifest;
  }

  /** Takes the rest of a commit. */
  setAside(branch: number, input: Input): void {
    const columnCounts = this.#columnCounts.get(branch) ?? this.#add(branch);
    let columnCount = 0;
    input.startCopying();
    for (let tag = input.int8(); tag !== COMMIT; tag = input.int8()) {
      if (tag === SCHEMA && input.int8() === STRING) {
        const { tables }: SchemaDelta = JSON.parse(input.text());
        for (const { id, columns } of tables) columnCounts.set(id, columns.length);
      } else if (tag === TABLE) columnCount = columnCounts.get(input.int32()) ?? 0;
      else if (tag === ROWS || tag === CELL || tag === DELETE) {
        input.take(tag === CELL ? 6 : 4);
        skipValues(input, tag === ROWS ? input.int32() * columnCount : Number(tag === CELL));
      } else throw new RangeError(`a record has the unknown tag ${tag}`);
    }
    this.byBranch.get(branch)?.push(input.finishCopying());
  }

  #add(branch: number): Map<number, number> {
    const state = this.#manifest.states.get(branch);
    if (state === undefined) throw new RangeError('a commit is on an unknown branch');
    const columnCounts = new Map(state.tables.map(({ description: { id, columns } }) => [id, columns.length]));
    this.#columnCounts.set(branch, columnCounts);
    this.byBranch.set(branch, []);
    return columnCounts;
  }
}
