/** What a pool thread runs: one lane of one query. */

import { attach, sweepAttachments } from '../memory/attachments.ts';
import { Arena, UNDER_WAY } from '../sql/runtime/arena.ts';
import { asStrobeError } from '../sql/runtime/failure.ts';
import { Lane } from '../sql/runtime/lane.ts';
import { loadModule } from '../sql/runtime/module.ts';
import { loadSameFunctions } from '../sql/user-functions/modules.ts';
import { frozenInput } from '../storage/inputs.ts';
import { type PackedError, packError } from '../values/errors.ts';
import { HeapWatch } from './heap-watch.ts';
import type { LaneRequest, LoadRequest } from './protocol.ts';

export default async function handle(request: LaneRequest | LoadRequest): Promise<PackedError | undefined> {
  try {
    if (request.functionModule !== undefined) await loadSameFunctions(request.functionModule);
    if ('arena' in request) runLane(request);
    return undefined;
  } catch (thrown) {
    // The other lanes would wait for this one's task for ever.
    if ('arena' in request) new Arena(request.arena).cancel();
    return packError(asStrobeError(thrown));
  }
}

function runLane({ source, values, tables, arena: buffer, laneCount, minTasks }: LaneRequest): void {
  const arena = new Arena(buffer);
  Atomics.store(arena.ints, UNDER_WAY, 1);
  sweepAttachments();
  const inputs = tables.map((table) => frozenInput(table, attach));
  const lane = new Lane(arena, values, inputs, laneCount);
  lane.minTasks = minTasks;
  lane.watch = new HeapWatch();
  const module = loadModule(source);
  module.setUp(lane);
  module.run(lane);
}
