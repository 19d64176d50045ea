/** What passes between the caller's thread and a worker. The data itself never does: it is in views and the arena. */

import type { BufferHandle } from '../memory/view.ts';
import type { FrozenTable } from '../storage/inputs.ts';
import type { FunctionModule } from '../storage/sql-function.ts';

/** Has a thread load its code, and the application's. */
export interface LoadRequest {
  readonly functionModule: FunctionModule | undefined;
}

export interface LaneRequest extends LoadRequest {
  readonly source: string;
  readonly values: unknown[];
  readonly tables: readonly FrozenTable<BufferHandle>[];
  readonly arena: SharedArrayBuffer;
  /** How many lanes the query may come to have. */
  readonly laneCount: number;
  readonly minTasks: number;
}
