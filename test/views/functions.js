import { sqlFunction, t } from 'strobedb';

let runs = 0;

/** It is not declared volatile, so its result tells when it was last called. */
export const run = sqlFunction('run', { args: [t.integer()], returns: t.integer() }, () => ++runs);
