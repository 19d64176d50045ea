/** A patch makes one text from another. It lists pieces: a string stands for itself, and a pair for a run of the other. */

export type TextPatch = readonly (string | readonly [start: number, length: number])[];

/** A shorter run costs about as much to describe as to write out. */
const MIN_RUN = 16;

/** How many units agree, going from two places in the direction of `step`. */
function runLength(left: string, leftAt: number, right: string, rightAt: number, step: number, limit: number): number {
  let length = 0;
  while (length < limit && left.charCodeAt(leftAt + length * step) === right.charCodeAt(rightAt + length * step))
    length++;
  return length;
}

/** Between the common start and the common end it looks for runs greedily, by the aligned pieces of the source. */
export function patchBetween(source: string, target: string): TextPatch {
  const shorter = Math.min(source.length, target.length);
  const head = runLength(source, 0, target, 0, 1, shorter);
  const tail = runLength(source, source.length - 1, target, target.length - 1, -1, shorter - head);
  const end = target.length - tail;
  const places = new Map<string, number>();
  for (let at = head; at + MIN_RUN <= source.length - tail && end - head >= MIN_RUN; at += MIN_RUN)
    places.set(source.slice(at, at + MIN_RUN), at);

  const patch: TextPatch[number][] = [];
  let done = 0;
  const addRun = (at: number, start: number, length: number): void => {
    if (at > done) patch.push(target.slice(done, at));
    if (length > 0) patch.push([start, length]);
    done = at + length;
  };
  addRun(0, 0, head);
  for (let at = head; at + MIN_RUN <= end && places.size > 0; at = Math.max(at + 1, done)) {
    const place = places.get(target.slice(at, at + MIN_RUN));
    if (place === undefined) continue;
    const before = runLength(source, place - 1, target, at - 1, -1, at - done);
    addRun(at - before, place - before, before + runLength(source, place, target, at, 1, end - at));
  }
  addRun(end, source.length - tail, tail);
  return patch;
}

export function applyPatch(source: string, patch: TextPatch): string {
  return patch
    .map((piece) => (typeof piece === 'string' ? piece : source.slice(piece[0], piece[0] + piece[1])))
    .join('');
}
