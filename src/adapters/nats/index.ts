import '../../../bindings/package.ts';

export type { PromoteOptions, ReplicaOptions, ReplicateOptions, StreamOptions } from './options.ts';
export { type Lag, openReplica, Replica } from './replica.ts';
export { Replication, replicate } from './replication.ts';
