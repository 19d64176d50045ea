import { addon, addonFailure } from '../../bindings/addon.ts';
import type { StrategyName } from '../memory/strategy.ts';

export interface PlatformStats {
  /** Whether the native addon has loaded. */
  readonly addon: boolean;
  /** If it has not, why. */
  readonly addonFailure?: string;
  /** The snapshot strategy of this database. */
  readonly snapshots: StrategyName;
  /** What filters the scans: an instruction set of the addon, or `'javascript'`. */
  readonly kernels: 'avx512' | 'avx2' | 'neon' | 'scalar' | 'javascript';
}

export function platformStats(snapshots: StrategyName): PlatformStats {
  const stats = { addon: addonFailure === undefined, snapshots, kernels: addon.instructionSets[0] };
  return stats.addon ? stats : { ...stats, addonFailure };
}
