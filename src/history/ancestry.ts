/**
 * Which past moments a branch or a tag contains, so that a merge can find what two of them have in common.
 *
 * A *point* is a moment of one branch that has been kept: at a tag, at a fork, or as the source of a merge. Points are
 * numbered in the order in which they are made, and one contains the earlier points of its branch. So an ancestry needs
 * only the latest point of each branch, like a vector clock.
 */

/** By the id of a branch. */
export type Ancestry = Readonly<Record<number, number>>;

/** A branch contains every point of its own. */
export function ancestryOfBranch({ id, ancestry }: { readonly id: number; readonly ancestry: Ancestry }): Ancestry {
  return { ...ancestry, [id]: Infinity };
}

export function combined(left: Ancestry, right: Ancestry): Ancestry {
  const result = { ...left };
  for (const branch in right) result[branch] = Math.max(result[branch] ?? 0, right[branch]);
  return result;
}

/** The latest point that both contain. */
export function baseOf(left: Ancestry, right: Ancestry): number {
  let base = 0;
  for (const branch in left) base = Math.max(base, Math.min(left[branch], right[branch] ?? 0));
  return base;
}

/**
 * Whether some two of the ancestries have the point as their base. If none do, none ever will: a fork copies an
 * ancestry, and a merge combines two, so any later base is one of the present ones or a new point.
 */
export function isBase(point: number, ancestries: readonly Ancestry[]): boolean {
  return ancestries.some(
    (one) =>
      Object.values(one).includes(point) && ancestries.some((other) => other !== one && baseOf(one, other) === point),
  );
}
